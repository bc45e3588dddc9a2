# suites += {'cache': {'sources': files()}}
