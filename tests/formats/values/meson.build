suites += {'values': {'sources': files('like_lists.c', 'random.c', 'rulings.c')}}
