suites += {'write': {'sources': files('test_outlet.c')}}
