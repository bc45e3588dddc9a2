suites += {'base': {'sources': files('base.c', 'work.c')}}
