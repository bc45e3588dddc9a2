library_sources += files(
  'cast.c',
  'conventions.c',
  'packing.c',
  'schema.c',
  'type.c',
  'value.c',
)
