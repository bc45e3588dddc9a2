project(
  'plymap',
  'c',
  version: '1.1.0',
  license: 'MIT',
  meson_version: '>=1.0.0',
  default_options: ['c_std=gnu17', 'buildtype=release', 'warning_level=2', 'default_library=both'],
)

cc = meson.get_compiler('c')
is_x86_64 = host_machine.cpu_family() == 'x86_64'

isal = dependency('libisal', required: get_option('isal'))
uring = dependency('liburing', required: get_option('uring'))
png = dependency('libpng', required: get_option('png'))
zstd = dependency('libzstd', required: get_option('zstd'))
curl = dependency('libcurl', required: get_option('curl'))
tiff = dependency('libtiff-4', version: '>=4.5', required: get_option('tiff'))
packages = {
  'zlib1g-dev': dependency('zlib', required: false),
  'libbz2-dev': cc.find_library('bz2', has_headers: ['bzlib.h'], required: false),
  'libxxhash-dev': dependency('libxxhash', required: false),
  'libjansson-dev': dependency('jansson', required: false),
}
library_dependencies = [isal, uring, png, zstd, dependency('threads'), dependency('dl'), cc.find_library('m')]
# These are loaded on first use, so only their headers are needed, and only to compile the library.
loaded_headers = []
foreach loaded : [curl, tiff]
  loaded_headers += loaded.found() ? [loaded.partial_dependency(compile_args: true, includes: true)] : []
endforeach
missing = []
foreach package, found : packages
  library_dependencies += found
  missing += found.found() ? [] : [package]
endforeach
microhttpd = dependency('libmicrohttpd', required: get_option('cli').disabled() ? get_option('cli') : false)
if get_option('cli').enabled()
  missing += (png.found() ? [] : ['libpng-dev']) + (microhttpd.found() ? [] : ['libmicrohttpd-dev'])
endif
if missing.length() > 0
  error('Libraries are missing. On Debian or Ubuntu: sudo apt-get install pkg-config', ' '.join(missing))
endif

# Fused multiply-adds would make results depend on the processor, and errno would keep sqrt from vectorising.
arguments = ['-D_GNU_SOURCE', '-DPM_VERSION="@0@"'.format(meson.project_version()), '-ffp-contract=off', '-fno-math-errno']
arguments += ['-Wshadow', '-Wstrict-prototypes', '-Wvla', '-Wformat=2', '-Wno-format-nonliteral']
arguments += isal.found() ? ['-DPM_HAVE_ISAL'] : []
arguments += uring.found() ? ['-DPM_HAVE_URING'] : []
arguments += png.found() ? ['-DPM_HAVE_PNG'] : []
arguments += zstd.found() ? ['-DPM_HAVE_ZSTD'] : []
arguments += curl.found() ? ['-DPM_HAVE_CURL'] : []
arguments += tiff.found() ? ['-DPM_HAVE_TIFF'] : []
arguments += get_option('tiny_thresholds') ? ['-DPM_TINY_THRESHOLDS'] : []
arguments += get_option('fuzz') ? ['-fsanitize=fuzzer-no-link'] : []
add_project_arguments(arguments, language: 'c')

public_includes = include_directories('include')
private_includes = include_directories('include', 'src')

library_sources = []
foreach layer : [
  'base',
  'model',
  'io',
  'text',
  'print',
  'remote',
  'codec',
  'layout',
  'formats',
  'cache',
  'access',
  'query',
  'spatial',
  'search',
  'select',
  'convert',
  'dataset',
  'render',
]
  subdir('src' / layer)
endforeach

# The front ends and tests link this archive, whichever libraries are installed.
core = static_library(
  'plymap-core',
  library_sources,
  include_directories: private_includes,
  dependencies: library_dependencies + loaded_headers,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
public_dep = declare_dependency(link_with: core, include_directories: public_includes, dependencies: library_dependencies)
private_dep = declare_dependency(include_directories: private_includes, dependencies: [public_dep, loaded_headers])

if not get_option('python')
  libplymap = library(
    'plymap',
    objects: core.extract_all_objects(recursive: true),
    dependencies: library_dependencies,
    version: meson.project_version(),
    install: true,
  )
  install_subdir('include/plymap', install_dir: get_option('includedir'))
  import('pkgconfig').generate(libplymap, description: 'Point clouds, meshes and images of any size, as arrays')
  plymap_dep = declare_dependency(link_with: libplymap, include_directories: public_includes)
  meson.override_dependency('plymap', plymap_dep)
endif

subdir('src/server')
if png.found() and microhttpd.found()
  command_sources = server_sources
  subdir('src/viewer')
  subdir('src/cli')
  # The server loads libmicrohttpd when it starts: linking it would triple the start-up time of every command.
  plymap = executable(
    'plymap',
    command_sources,
    include_directories: include_directories('src'),
    dependencies: [public_dep, microhttpd.partial_dependency(compile_args: true, includes: true), dependency('dl')],
    install: true,
  )
endif

if get_option('python')
  subdir('src/python')
endif
criterion = dependency('criterion', required: get_option('tests'))
if criterion.found()
  subdir('tests')
endif
if get_option('benchmarks')
  subdir('bench')
endif
if get_option('fuzz')
  subdir('fuzz')
endif
