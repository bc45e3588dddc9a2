# A plug-in that holds a copy of the library, and a source file that tells the test where it is.
plugin = shared_module('guarded-plugin', 'plugin.c', dependencies: public_dep)
plugin_path = custom_target(
  output: 'plugin_path.c',
  depends: plugin,
  command: ['echo', 'const char plugin_path[] = "@0@";'.format(plugin.full_path())],
  capture: true,
)
suites += {'io': {'sources': files('output.c', 'sink.c', 'slabs.c', 'source.c') + [plugin_path]}}
