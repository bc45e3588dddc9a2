suites += {'spatial': {'sources': files('clouds.c', 'octree.c', 'paging.c', 'reduced.c')}}
