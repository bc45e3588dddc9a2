suites += {
  'convert': {
    'sources': files(
  'append.c',
  'crop.c',
  'cursor.c',
  'formats.c',
  'forms.c',
  'refusals.c',
  'round_trips.c',
  'select.c',
  'writing.c',
),
  },
}
