library_sources += files(
  'layout.c',
  'row.c',
  'scan.c',
  'skip.c',
)
