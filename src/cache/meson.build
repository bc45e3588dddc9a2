library_sources += files(
  'backing.c',
  'blocks.c',
  'cache.c',
  'entry.c',
  'eviction.c',
  'folder.c',
  'identity.c',
  'inventory.c',
  'mirror.c',
  'source_stream.c',
  'sparse.c',
  'sparse_header.c',
)
