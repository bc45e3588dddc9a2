suites += {'ply': {'sources': files('pcache.c', 'ply.c', 'ply2.c')}}
