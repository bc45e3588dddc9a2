library_sources += files('cmap.c', 'commands.c', 'label.c', 'speck.c', 'write.c')
