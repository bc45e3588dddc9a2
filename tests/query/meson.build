# suites += {'query': {'sources': files()}}
