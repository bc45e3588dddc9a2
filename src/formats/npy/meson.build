library_sources += files('write.c')
