suites += {'access': {'sources': files('calls.c', 'cold.c', 'colors.c', 'lazy.c', 'polygons.c', 'questions.c', 'round_trip.c', 'sample.c', 'triangles.c')}}
