# Each folder may include only those above it. The programs are built into this folder.
src_include = include_directories('.')

subdir('base')
subdir('crypto')
subdir('nfcsec')

subdir('sim')
nfcsec_sim = executable('nfcsec-sim', 'sim/main.c', dependencies: simulator, install: true)
