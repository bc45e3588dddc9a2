library_sources += files('aligned.c', 'escape.c', 'json.c', 'print.c')
