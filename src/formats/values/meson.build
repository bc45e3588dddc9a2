library_sources += files(
  'fill.c',
  'form.c',
  'sheet.c',
  'values.c',
  'walk.c',
)
