cache_probe = files('probe.c')
suites += {'cache': {'sources': cache_probe + files('backing.c', 'descriptors.c', 'entries.c', 'eviction.c')}}
