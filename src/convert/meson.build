library_sources += files(
  'append.c',
  'body.c',
  'convert.c',
  'declare.c',
  'destination.c',
  'image.c',
  'pack.c',
  'plan_notes.c',
  'plan_properties.c',
  'planner.c',
  'select.c',
  'writer.c',
)
