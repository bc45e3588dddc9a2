suites += {'model': {'sources': files('cast.c', 'schema.c')}}
