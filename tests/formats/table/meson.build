suites += {
  'table': {
    'sources': files(
      'cases.c',
      'charset.c',
      'cmap.c',
      'csv.c',
      'csv_random.c',
      'detect.c',
      'forms.c',
      'limits.c',
      'missing.c',
      'speck.c',
    ),
  },
}
