# suites += {'table': {'sources': files()}}
