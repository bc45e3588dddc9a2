suites += {'codec': {'sources': files('buffered_writer.c', 'codec.c', 'points.c', 'seeking.c', 'zstd.c')}}
