library_sources += files('unpack.c')
