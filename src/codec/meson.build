library_sources += files(
  'bzip2.c',
  'bzip2_block.c',
  'codec.c',
  'drain.c',
  'zlib.c',
)
library_sources += isal.found() ? files('isal.c') : []
