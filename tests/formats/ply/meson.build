# suites += {'ply': {'sources': files()}}
