install_data('nfcsec-door.service', install_dir: get_option('datadir') / 'doc/nfcsecd/examples')
example_secret = executable('example-secret', 'secret.c', dependencies: nfcsec_glib_dep)
