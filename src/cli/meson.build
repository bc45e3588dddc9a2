command_sources += files(
  'arguments.c',
  'cache.c',
  'console.c',
  'get.c',
  'help.c',
  'info.c',
  'main.c',
  'merge.c',
  'query.c',
  'render.c',
  'serve.c',
  'stats.c',
  'usage.c',
  'values.c',
  'write.c',
)

if not get_option('python')
  # It runs during the build, so in a cross build it is compiled for the machine that builds.
  add_languages('c', native: true)
  generate = executable(
    'generate',
    ['generate.c', 'usage.c', '../formats/catalog.c'],
    c_args: '-DPM_HAVE_PNG',
    include_directories: [public_includes, include_directories('..')],
    override_options: ['c_std=gnu17', 'b_sanitize=none', 'b_coverage=false'],
    native: true,
  )
  custom_target(
    output: 'plymap.1',
    command: [generate, 'manual', meson.project_version()],
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man1',
  )
  custom_target(
    output: 'plymap.bash',
    command: [generate, 'bash'],
    capture: true,
    install: true,
    install_dir: get_option('datadir') / 'bash-completion' / 'completions',
  )
endif
