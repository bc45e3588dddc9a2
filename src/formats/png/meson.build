library_sources += png.found() ? files('write.c') : []
