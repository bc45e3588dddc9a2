if tiff.found()
  library_sources += files('library.c', 'page.c', 'pieces.c', 'read.c', 'samples.c', 'tags.c')
endif
