library_sources += files(
  'buffered_writer.c',
  'bzip2.c',
  'bzip2_block.c',
  'codec.c',
  'compress.c',
  'drain.c',
  'gzip.c',
  'inflater.c',
  'methods.c',
  'points.c',
  'seek_table.c',
  'zlib.c',
)
library_sources += isal.found() ? files('isal.c') : []
library_sources += zstd.found() ? files('zstd.c') : []
