suites += {'ply': {'sources': files('damage.c', 'glance.c', 'models.c', 'pcache.c', 'ply.c', 'ply2.c')}}
