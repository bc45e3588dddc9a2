library_sources += files(
  'schema.c',
  'type.c',
)
