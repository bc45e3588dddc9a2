library_sources += files(
  'camera.c',
  'canvas.c',
  'drawing.c',
  'render.c',
  'scene.c',
  'thinning.c',
  'thumbnail.c',
)
