suites += {'3p': {'sources': files('binary.c', 'encoder.c', 'json.c', 'meshes.c')}}

sweeps = '../../sweeps'
suites += {'sweeps': {'sources': files(sweeps / 'fixtures.c', sweeps / 'records.c', sweeps / 'sweeps.c', '../images/makers.c', sweeps / 'transcript.c')}}
