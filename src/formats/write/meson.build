library_sources += files(
  'lines.c', 'print.c',
)
