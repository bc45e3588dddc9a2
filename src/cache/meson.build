library_sources += files(
  'blocks.c',
  'cache.c',
  'entry.c',
  'eviction.c',
  'folder.c',
  'identity.c',
  'inventory.c',
)
