# Each folder may include only those above it. The programs are built into this folder.
src_include = include_directories('.')

subdir('base')
subdir('crypto')
subdir('nfcsec')
subdir('icao')
subdir('reader')
subdir('daemon')
subdir('client')
subdir('cli')

subdir('sim')
nfcsec_sim = executable('nfcsec-sim', 'sim/main.c', dependencies: simulator, install: true)

nfcsecd = executable('nfcsecd', 'daemon/main.c', dependencies: daemon, install: true, install_dir: get_option('sbindir'))

nfcsecctl = executable('nfcsecctl', 'cli/main.c', c_args: cli_paths, dependencies: cli, install: true, install_rpath: cli_rpath)
