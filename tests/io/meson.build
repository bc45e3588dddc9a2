suites += {'io': {'sources': files('output.c', 'sink.c', 'source.c')}}
