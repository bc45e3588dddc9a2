# suites += {'codec': {'sources': files()}}
