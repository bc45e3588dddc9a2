suites += {'codec': {'sources': files('buffered_writer.c', 'codec.c')}}
