suites += {'access': {'sources': files('calls.c', 'cold.c', 'colors.c', 'polygons.c', 'round_trip.c', 'sample.c', 'triangles.c')}}
