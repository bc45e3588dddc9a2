suites += {
  'search': {
    'sources': files(
      'brute_force.c',
      'neighbours.c',
      'plans.c',
      'polygons.c',
      'samples.c',
      'scenes.c',
    ),
  },
}
