python = import('python').find_installation(pure: false)
python_headers = python.dependency(required: false)
if not python_headers.found() or not cc.has_header('Python.h', dependencies: python_headers)
  error('Python.h is missing. On Debian or Ubuntu: sudo apt-get install python3-dev')
endif
python.extension_module(
  '_native',
  files(
    'native/arrow.c',
    'native/dataset.c',
    'native/file.c',
    'native/module.c',
    'native/read.c',
    'native/rows.c',
    'native/select.c',
    'native/spatial.c',
    'native/source.c',
    'native/write.c',
  ),
  dependencies: [private_dep, python_headers],
  link_args: '-Wl,--exclude-libs,ALL',
  subdir: 'plymap',
  install: true,
)
python.install_sources(
  files(
    'plymap/__init__.py',
    'plymap/_arrow_dataset.py',
    'plymap/_arrow_filters.py',
    'plymap/_arrow_tables.py',
    'plymap/_closing.py',
    'plymap/_columns.py',
    'plymap/_dataset.py',
    'plymap/_element.py',
    'plymap/_errors.py',
    'plymap/_file.py',
    'plymap/_filters.py',
    'plymap/_html.py',
    'plymap/_images.py',
    'plymap/_index.py',
    'plymap/_native.pyi',
    'plymap/_polars.py',
    'plymap/_ragged.py',
    'plymap/_rows.py',
    'plymap/_selection.py',
    'plymap/_shapes.py',
    'plymap/_sources.py',
    'plymap/_spatial.py',
    'plymap/_table_options.py',
    'plymap/_tables.py',
    'plymap/_types.py',
    'plymap/_view.py',
    'plymap/_wording.py',
    'plymap/_write.py',
    'plymap/_xarray.py',
    'plymap/dask.py',
  ),
  subdir: 'plymap',
)
