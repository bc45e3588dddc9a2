# suites += {'values': {'sources': files()}}
