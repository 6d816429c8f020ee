# Each folder may include only those above it. The programs are built into this folder.
src_include = include_directories('.')

subdir('base')
subdir('crypto')
subdir('nfcsec')
