library_sources += files('pixels.c')
