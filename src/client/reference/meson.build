gi_docgen = find_program('gi-docgen', required: get_option('reference'))
if gi_docgen.found()
  custom_target(
    'reference',
    input: [
      configure_file(
        input: 'nfcsec.toml.in',
        output: 'nfcsec.toml',
        configuration: {'VERSION': meson.project_version()},
      ),
      nfcsec_gir[0],
    ],
    output: 'nfcsec-glib',
    command: [
      gi_docgen,
      'generate',
      '--quiet',
      get_option('werror') ? ['--fatal-warnings'] : [],
      '--no-namespace-dir',
      '--content-dir=' + meson.project_source_root() / 'docs',
      '--config=@INPUT0@',
      '--output-dir=@OUTPUT@',
      '@INPUT1@',
    ],
    depend_files: meson.project_source_root() / 'docs/library-rules.md',
    install: true,
    install_dir: get_option('datadir') / 'doc',
  )
endif
