library_sources += files(
  'big.c',
  'charset.c',
  'number.c',
  'print.c',
)
library_sources += custom_target(
  input: 'make_powers.py',
  output: 'powers.c',
  command: [find_program('python3'), '@INPUT@', '@OUTPUT@'],
)
