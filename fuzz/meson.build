fuzz_includes = include_directories('../tests')
fuzz_support = static_library(
  'fuzz-support',
  ['../tests/codec/seeking.c', '../tests/formats/images/makers.c', '../tests/sweeps/fixtures.c', '../tests/sweeps/records.c', '../tests/access/questions.c', '../tests/sweeps/transcript.c'],
  # What the checks themselves do is no guide to new inputs.
  c_args: ['-fno-sanitize=fuzzer-no-link'],
  include_directories: fuzz_includes,
  dependencies: private_dep,
)
fuzz_dep = declare_dependency(link_with: fuzz_support, include_directories: fuzz_includes, dependencies: private_dep)

executable('write-seeds', 'seeds.c', dependencies: fuzz_dep)
# The server's routes do little work of their own, so they are not worth the time that optimising takes.
requests = static_library(
  'requests',
  ['requests.c', '../src/viewer/no_page.c', site_sources],
  dependencies: fuzz_dep,
  override_options: ['optimization=0'],
)
foreach name, link_args : {
  'format': [],
  'number': [],
  'cache': ['-Wl,--wrap=pm_hash'],
  'expression': [],
  'polygon': [],
  'glob': [],
  'index': [],
  'nodes': [],
  'seek': [],
  'ranges': [],
  'remote': [],
}
  executable(
    'fuzz-' + name,
    name + '.c',
    link_with: name == 'ranges' ? requests : [],
    link_args: ['-fsanitize=fuzzer', link_args],
    dependencies: fuzz_dep,
  )
endforeach
