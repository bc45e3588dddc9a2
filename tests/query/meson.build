suites += {
  'query': {
    'sources': files(
      'expressions.c',
      'fixtures.c',
      'image.c',
      'oracle.c',
      'query.c',
      'random_expressions.c',
      'stats.c',
    ),
  },
}
