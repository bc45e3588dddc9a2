# suites += {'spatial': {'sources': files()}}
