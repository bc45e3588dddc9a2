library_sources += files(
  'build.c',
  'choose.c',
  'draft.c',
  'keys.c',
  'octree.c',
  'query.c',
  'reduced.c',
  'sample.c',
  'split.c',
)
