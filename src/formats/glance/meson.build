library_sources += files(
  'fit.c',
  'glance.c',
  'sample.c',
  'settle.c',
  'group.c',
  'unfilled.c',
)
