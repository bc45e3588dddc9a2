suites += {'text': {'sources': files('number.c', 'oracle.c', 'print.c', 'tokens.c')}}
