library_sources += files(
  'buffered_writer.c',
  'bzip2.c',
  'bzip2_block.c',
  'codec.c',
  'compress.c',
  'deflate_tokens.c',
  'drain.c',
  'gzip.c',
  'inflate_ahead.c',
  'inflater.c',
  'methods.c',
  'points.c',
  'seek_table.c',
  'zlib.c',
)
library_sources += isal.found() ? files('isal.c') : []
library_sources += zstd.found() ? files('zstd.c') : []
