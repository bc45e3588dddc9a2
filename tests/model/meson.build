# suites += {'model': {'sources': files()}}
