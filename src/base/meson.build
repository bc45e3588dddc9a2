library_sources += files(
  'arena.c',
  'buffer.c',
  'cpu.c',
  'error.c',
  'hash.c',
  'lock.c',
  'names.c',
  'shared_library.c',
  'span.c',
  'utf8.c',
  'warnings.c',
  'work.c',
)
