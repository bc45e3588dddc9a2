record_makers = files('../../sweeps/records.c')
suites += {'records': {'sources': record_makers + files('cases.c', 'las.c', 'npy.c', 'splats.c')}}
