suites += {'images': {'sources': files('checks.c', 'makers.c', 'png.c', 'tiff.c')}}
