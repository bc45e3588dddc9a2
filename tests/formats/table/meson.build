suites += {
  'table': {
    'sources': files(
      'cases.c',
      'charset.c',
      'cmap.c',
      'columns.c',
      'csv.c',
      'csv_random.c',
      'detect.c',
      'forms.c',
      'given.c',
      'limits.c',
      'missing.c',
      'scans.c',
      'speck.c',
      'traits.c',
    ),
  },
}
