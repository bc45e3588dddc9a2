library_sources += files('cells.c', 'csv.c', 'dialect.c', 'header.c', 'rows.c', 'write.c')
