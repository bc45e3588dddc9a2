suites += {
  'convert': {
    'sources': files(
      'test_append.c',
      'test_formats.c',
      'test_refusals.c',
      'test_round_trips.c',
      'test_select.c',
      'writing.c',
    ),
  },
}
