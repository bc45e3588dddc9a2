suites += {'dataset': {'sources': files('bounds.c', 'joining.c', 'listing.c', 'names.c', 'rows.c', 'tiles.c')}}
