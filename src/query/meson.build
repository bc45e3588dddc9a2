library_sources += files(
  'channels.c',
  'conditions.c',
  'evaluate.c',
  'image.c',
  'kernels_portable.c',
  'measure.c',
  'nearest.c',
  'palette.c',
  'parse.c',
  'program.c',
  'query.c',
  'range.c',
  'row_block.c',
  'scan.c',
  'stats.c',
  'tokens.c',
)
library_sources += is_x86_64 ? files('kernels_avx2.c') : []
