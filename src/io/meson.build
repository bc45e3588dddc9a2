library_sources += files(
  'stream.c',
)
