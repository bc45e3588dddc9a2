library_sources += files('header.c', 'literal.c', 'read.c', 'write.c')
