library_sources += files(
  'columns.c',
  'detect.c',
  'findings.c',
  'given.c',
  'grid.c',
  'numeral.c',
  'outline.c',
  'passes.c',
  'preamble.c',
  'word_cursor.c',
)
