suites += {'text': {'sources': files('chunks.c', 'number.c', 'oracle.c', 'print.c', 'tokens.c')}}
