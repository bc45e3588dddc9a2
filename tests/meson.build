# Each folder adds its programs to `suites`, as {name: {'sources': ..., 'link_args': ..., 'dependencies': ...}}.
suites = {}
foreach folder : [
  'base',
  'model',
  'io',
  'text',
  'remote',
  'codec',
  'layout',
  'formats/ply',
  'formats/values',
  'formats/table',
  'formats/3p',
  'formats/records',
  'formats/images',
  'cache',
  'access',
  'query',
  'spatial',
  'search',
  'convert',
  'dataset',
  'faults',
]
  subdir(folder)
endforeach

test_includes = include_directories('.')
support = static_library(
  'support',
  ['support/files.c', 'support/reading.c'],
  include_directories: test_includes,
  dependencies: [private_dep, criterion],
)
foreach name, suite : suites
  program = executable(
    'test-' + name,
    suite['sources'],
    include_directories: test_includes,
    link_with: support,
    link_args: suite.get('link_args', []),
    dependencies: [private_dep, criterion, suite.get('dependencies', [])],
    override_options: ['optimization=0'],
  )
  test(name, program, timeout: 600)
endforeach
