suites += {'access': {'sources': files('calls.c', 'cold.c', 'colors.c', 'lazy.c', 'made.c', 'polygons.c', 'questions.c', 'round_trip.c', 'sample.c', 'triangles.c')}}
