library_sources += files(
  'census.c',
  'chunk_state.c',
  'fill.c',
  'line_check.c',
  'reading.c',
  'rounding.c',
  'row_plan.c',
  'values.c',
  'walk.c',
)
