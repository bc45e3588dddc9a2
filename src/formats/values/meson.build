library_sources += files(
  'chunk_state.c',
  'fill.c',
  'row_plan.c',
  'values.c',
  'walk.c',
)
