# suites += {'base': {'sources': files()}}
