suites += {'codec': {'sources': files('codec.c')}}
