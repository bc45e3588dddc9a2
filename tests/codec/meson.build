suites += {'codec': {'sources': files('buffered_writer.c', 'codec.c', 'inflate_ahead.c', 'points.c', 'row_index.c', '../access/questions.c', 'seeking.c', 'zstd.c')}}
