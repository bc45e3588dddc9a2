suites += {
  'query': {
    'sources': files(
      'expressions.c',
      'fixtures.c',
      'image.c', 'loads.c',
      'oracle.c',
      'query.c',
      'random_expressions.c',
      'stats.c',
    ),
  },
}
