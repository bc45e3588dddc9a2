library_sources += files(
  'cast.c',
  'colors.c',
  'conventions.c',
  'packing.c',
  'polygon.c',
  'references.c',
  'schema.c',
  'type.c',
  'value.c',
)
