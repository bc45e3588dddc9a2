# suites += {'text': {'sources': files()}}
