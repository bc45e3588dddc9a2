library_sources += files(
  'decode.c',
  'json.c',
  'progressive.c',
  'read_binary.c',
  'read_json.c',
  'rings.c',
)
