library_sources += files(
  'query.c',
)
