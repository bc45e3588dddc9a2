library_sources += files(
  'buffered_writer.c',
  'bzip2.c',
  'bzip2_block.c',
  'codec.c',
  'compress.c',
  'drain.c',
  'gzip.c',
  'points.c',
  'zlib.c',
)
library_sources += isal.found() ? files('isal.c') : []
