# suites += {'convert': {'sources': files()}}
