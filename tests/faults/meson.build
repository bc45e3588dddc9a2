wrapped = '''
  malloc calloc aligned_alloc strdup realloc free pthread_create
  open64 openat64 fstat64 stat64 lstat64 statfs64 fstatfs64 read pread64 write pwrite64 mmap64 munmap
  ftruncate64 fsync fdatasync linkat renameat geteuid pm_boot_id clock_gettime nanosleep
'''
fault_helpers = files('samples.c', 'tasks.c')
suites += {
  'faults': {
    'sources': cache_probe + fault_helpers + record_makers + files(
      '../formats/images/makers.c',
      'damage.c',
      'each_call.c',
      'folders.c',
      'inject.c',
      'limits.c',
      'mounts.c',
      'processes.c',
      'readers.c',
      'sources.c',
      'sparse.c',
    ),
    # Linked statically, zlib, libbz2 and Jansson allocate through the wrappers too.
    'link_args': [
      '-Wl,--wrap=' + ',--wrap='.join(wrapped.split()),
      '-Wl,--whole-archive,-l:libz.a,-l:libbz2.a,-l:libjansson.a,--no-whole-archive',
    ],
  },
  # The shared helpers are compiled again, against the stand-in for Criterion.
  'threads': {
    'sources': fault_helpers + files('../support/files.c', '../support/reading.c', 'plain/main.c', 'server.c', 'threads.c'),
    'dependencies': declare_dependency(include_directories: 'plain'),
  },
}
