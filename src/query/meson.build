library_sources += files(
  'channels.c',
  'conditions.c',
  'cursor.c',
  'evaluate.c',
  'image.c',
  'kernels.c',
  'nearest.c',
  'palette.c',
  'parse.c',
  'program.c',
  'range.c',
  'scan.c',
  'stats.c',
  'strip.c',
  'survey.c',
  'tokens.c',
)
library_sources += is_x86_64 ? files('kernels_avx2.c') : []
