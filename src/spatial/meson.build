library_sources += files(
  'build.c',
  'choose.c',
  'keys.c',
  'octree.c',
  'query.c',
  'reduced.c',
  'sample.c',
  'split.c',
  'tree_builder.c',
)
