# The fuzzer links these too.
site_sources = files(
  'clouds.c',
  'exchange.c',
  'filter.c',
  'header.c',
  'mesh.c',
  'origin.c',
  'patch.c',
  'points.c',
  'potree.c',
  'roles.c',
  'rows.c',
  'sample.c',
  'scratch.c',
  'selection.c',
  'site.c',
  'splats.c',
  'surface.c',
  'textures.c',
  'tiles.c',
  'view.c',
)
server_sources = site_sources + files('http.c', 'server.c')
