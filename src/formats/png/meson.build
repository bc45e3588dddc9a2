if png.found()
  library_sources += files('chunks.c', 'header.c', 'read.c', 'unfilter.c', 'write.c')
endif
