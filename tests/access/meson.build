suites += {'access': {'sources': files('calls.c', 'cold.c', 'round_trip.c', 'sample.c', 'triangles.c')}}
