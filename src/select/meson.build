library_sources += files('batch.c', 'cursor.c', 'index.c')
