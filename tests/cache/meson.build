cache_probe = files('probe.c')
suites += {'cache': {'sources': cache_probe + files('descriptors.c', 'entries.c', 'eviction.c')}}
