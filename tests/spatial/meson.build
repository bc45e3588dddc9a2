suites += {'spatial': {'sources': files('clouds.c', 'octree.c', 'order.c', 'ordered.c', 'paging.c', 'reduced.c')}}
