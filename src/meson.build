# Each folder may include only those above it. The programs are built into this folder.
src_include = include_directories('.')

subdir('base')
subdir('crypto')
subdir('nfcsec')
subdir('icao')
subdir('reader')
subdir('worker')
subdir('daemon')
subdir('client')
subdir('cli')

subdir('sim')
nfcsec_sim = executable('nfcsec-sim', 'sim/main.c', dependencies: simulator, install: true)

nfcsec_reader = executable(
  'nfcsec-reader',
  ['worker/main.c', reader_stamp],
  dependencies: worker,
  install: true,
  install_dir: worker_folder,
)

nfcsecd = executable(
  'nfcsecd',
  'daemon/main.c',
  dependencies: daemon,
  link_depends: nfcsec_reader,
  install: true,
  install_dir: get_option('sbindir'),
)

nfcsecctl = executable('nfcsecctl', 'cli/main.c', c_args: cli_paths, dependencies: cli, install: true, install_rpath: cli_rpath)
