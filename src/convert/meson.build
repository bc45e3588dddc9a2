library_sources += files(
  'append.c',
  'body.c',
  'convert.c',
  'declare.c',
  'destination.c',
  'pack.c',
  'plan.c',
  'plan_notes.c',
  'plan_properties.c',
  'select.c',
  'writer.c',
)
