library_sources += files(
  'descriptor.c',
  'draft.c',
  'guard.c',
  'output.c',
  'paging.c',
  'sink.c',
  'source.c',
  'stream.c',
)
