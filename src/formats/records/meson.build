library_sources += files('fields.c', 'maker.c')
