example_secret = executable('example-secret', 'secret.c', dependencies: nfcsec_glib_dep)
