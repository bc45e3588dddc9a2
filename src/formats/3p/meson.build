library_sources += files(
  'decode.c',
  'encode.c',
  'json.c',
  'print_binary.c',
  'print_json.c',
  'progressive.c',
  'queue.c',
  'read_binary.c',
  'read_json.c',
  'rings.c',
  'simplify.c',
  'write.c',
)
