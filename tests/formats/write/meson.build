# suites += {'write': {'sources': files()}}
