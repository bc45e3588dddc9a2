library_sources += files(
  'big.c',
  'charset.c',
  'chunks.c',
  'like_lines.c',
  'number.c',
  'print.c',
  'print_rows.c',
  'tokens.c',
)
if is_x86_64
  library_sources += files('digits_avx2.c', 'print_avx2.c', 'split_avx2.c')
endif
library_sources += custom_target(
  input: 'make_tables.py',
  output: 'tables.c',
  command: [find_program('python3'), '@INPUT@', '@OUTPUT@'],
)
