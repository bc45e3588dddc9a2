library_sources += files(
  'cache.c',
  'entry.c',
  'eviction.c',
  'folder.c',
  'identity.c',
  'inventory.c',
)
