library_sources += files(
  'csv_cells.c',
  'csv_dialect.c',
  'detect.c',
  'formats.c',
  'numeral.c',
  'words.c',
)
