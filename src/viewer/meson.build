# The packages are installed when the build is set up, so that a failure can leave the page out.
node = find_program('node', version: '>=18', required: get_option('viewer'))
npm = find_program('npm', required: get_option('viewer'))
bundler = files('bundle.js')
packages = meson.current_build_dir() / 'packages'
has_page = node.found() and npm.found()
if has_page
  installed = run_command(node, bundler, 'install', packages, files('package-lock.json'), check: false)
  has_page = installed.returncode() == 0
  if not has_page and get_option('viewer').enabled()
    error('npm could not install the packages of the page:\n' + installed.stderr())
  elif not has_page
    warning('npm could not install the packages of the page, so `plymap view` is left out')
  endif
endif

if has_page
  command_sources += custom_target(
    output: 'page.c',
    command: [node, bundler, 'embed', packages, '@OUTPUT@'],
    depend_files: files(
      'address.ts',
      'api.ts',
      'clip.ts',
      'cloud.ts',
      'colors.ts',
      'dom.ts',
      'image.ts',
      'index.html',
      'labels.ts',
      'layer.ts',
      'main.ts',
      'overlay.ts',
      'package-lock.json',
      'picked.ts',
      'scene.ts',
      'selection.ts',
      'shading.ts',
      'splats.ts',
      'stage.ts',
      'style.css',
      'surface.ts',
      'table.ts',
      'textures.ts',
      'timeline.ts',
    ),
  )
else
  command_sources += files('no_page.c')
endif
