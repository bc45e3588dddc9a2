suites += {
  'convert': {
    'sources': files(
  'append.c',
  'cursor.c',
  'formats.c',
  'refusals.c',
  'round_trips.c',
  'select.c',
  'writing.c',
),
  },
}
