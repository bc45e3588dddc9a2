library_sources += files(
  'box_judge.c',
  'cube_set.c',
  'near.c',
  'near_walk.c',
  'neighbours.c',
  'plan.c',
  'point_stream.c',
  'query.c',
  'ranking.c',
  'row_set.c',
  'sample.c',
  'thin.c',
)
