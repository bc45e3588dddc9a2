# Each C file in programs/ is one program, which bench/run finds under its name.
foreach name : run_command('ls', meson.current_source_dir() / 'programs', check: true).stdout().split()
  if name.endswith('.c')
    executable(name.split('.')[0], 'programs' / name, dependencies: [public_dep, dependency('threads')])
  endif
endforeach
