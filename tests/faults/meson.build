# suites += {'faults': {'sources': files()}}
