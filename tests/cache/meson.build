cache_probe = files('probe.c')
suites += {'cache': {'sources': cache_probe + files('entries.c', 'eviction.c')}}
