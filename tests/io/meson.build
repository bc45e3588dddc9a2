# suites += {'io': {'sources': files()}}
