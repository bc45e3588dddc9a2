suites += {
  'query': {
    'sources': files(
      'fixtures.c',
      'oracle.c',
      'test_cursor.c',
      'test_expressions.c',
      'test_image.c',
      'test_random_expressions.c',
      'test_stats.c',
    ),
  },
}
