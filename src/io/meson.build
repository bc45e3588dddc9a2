library_sources += files(
  'descriptor.c',
  'draft.c',
  'guard.c',
  'output.c',
  'sink.c',
  'source.c',
  'stream.c',
)
