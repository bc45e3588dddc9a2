suites += {
  'convert': {
    'sources': files(
      'append.c',
      'crop.c',
      'cursor.c',
      'formats.c',
      'forms.c',
      'refusals.c',
      'released.c',
      'round_trips.c',
      'select.c',
      'writing.c',
    ),
    'dependencies': declare_dependency(compile_args: '-DRELEASED="@0@/released"'.format(meson.current_source_dir())),
  },
}
