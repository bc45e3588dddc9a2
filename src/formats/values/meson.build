library_sources += files(
  'census.c',
  'chunk_state.c',
  'count.c',
  'fill.c',
  'line_check.c',
  'reading.c',
  'resume.c',
  'rounding.c',
  'row_plan.c',
  'values.c',
  'walk.c',
)
