library_sources += files(
  'backing.c',
  'blocks.c',
  'cache.c',
  'entry.c',
  'eviction.c',
  'folder.c',
  'identity.c',
  'inventory.c',
  'sparse.c',
  'sparse_header.c',
)
