library_sources += files(
  'descriptor.c',
  'draft.c',
  'fill_ranges.c',
  'guard.c',
  'handle.c',
  'output.c',
  'paging.c',
  'sink.c',
  'slabs.c',
  'source.c',
  'stream.c',
)
