suites += {'remote': {'sources': files('callback.c', 'parsers.c', 'signature.c', '../access/questions.c')}}
