suites += {'values': {'sources': files('random.c', 'rulings.c')}}
