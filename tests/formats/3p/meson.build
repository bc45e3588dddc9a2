# suites += {'3p': {'sources': files()}}
