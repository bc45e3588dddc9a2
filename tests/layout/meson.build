# suites += {'layout': {'sources': files()}}
