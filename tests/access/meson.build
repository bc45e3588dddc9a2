# suites += {'access': {'sources': files()}}
