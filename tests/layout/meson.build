suites += {'layout': {'sources': files('layout.c')}}
