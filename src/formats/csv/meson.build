library_sources += files(
  'cells.c',
  'comments.c',
  'csv.c',
  'dialect.c',
  'header.c',
  'names.c',
  'outline.c',
  'rows.c',
  'scans.c',
  'write.c',
)
