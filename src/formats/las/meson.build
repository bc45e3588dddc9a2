library_sources += files('header.c', 'las.c', 'points.c', 'variable_records.c')
