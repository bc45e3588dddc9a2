command_sources += files(
  'clouds.c',
  'exchange.c',
  'header.c',
  'http.c',
  'origin.c',
  'points.c',
  'potree.c',
  'rows.c',
  'server.c',
  'tiles.c',
  'view.c',
)
