suites += {'text': {'sources': files('chunks.c', 'like_lines.c', 'number.c', 'oracle.c', 'print.c', 'tokens.c')}}
