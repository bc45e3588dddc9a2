command_sources += files('server.c')
