library_sources += files(
  'compress.c',
  'csv.c',
  'openspace.c',
  'outlet.c',
  'ply.c',
  'print.c',
)
