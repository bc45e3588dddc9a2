wrapped = '''
  malloc calloc aligned_alloc strdup realloc free pthread_create
  open64 openat64 fstat64 stat64 lstat64 read pread64 write pwrite64 mmap64 munmap
  ftruncate64 fsync fdatasync linkat renameat geteuid pm_boot_id clock_gettime nanosleep
'''
suites += {
  'faults': {
    'sources': cache_probe + files('damage.c', 'folders.c', 'inject.c', 'processes.c', 'sources.c'),
    'link_args': ['-Wl,--wrap=' + ',--wrap='.join(wrapped.split())],
  },
}
