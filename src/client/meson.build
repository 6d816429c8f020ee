client_header = files('include/nfcsec.h')
client_include = include_directories('include')
client_sources = files(
  'access-key.c',
  'arguments.c',
  'bell.c',
  'bytes.c',
  'call.c',
  'channel.c',
  'client.c',
  'derive.c',
  'document-calls.c',
  'document.c',
  'error.c',
  'file/content.c',
  'file/exchange.c',
  'file/message.c',
  'file/part.c',
  'file/receive.c',
  'file/send.c',
  'file/transfer.c',
  'keys.c',
  'mirror.c',
  'models.c',
  'object.c',
  'opening.c',
  'operation.c',
  'options.c',
  'peers.c',
  'ping.c',
  'properties.c',
  'reader.c',
  'reading.c',
  'report.c',
  'sending.c',
  'session-calls.c',
  'session.c',
  'stream.c',
)
client_file_messages = files('file/message.c') # not exported, so the fuzz target builds its own
client_gio = dependency('gio-2.0', version: '>= 2.74', include_type: 'system')

nfcsec_glib = shared_library(
  'nfcsec-glib',
  client_sources,
  c_args: [
    '-DG_LOG_DOMAIN="Nfcsec"',
    '-DGETTEXT_PACKAGE="nfcsec"',
    '-DLOCALE_DIRECTORY="@0@"'.format(get_option('prefix') / get_option('localedir')),
  ],
  include_directories: [src_include, client_include],
  dependencies: [base, client_gio, dependency('gio-unix-2.0', include_type: 'system')],
  gnu_symbol_visibility: 'hidden',
  # Its types and its thread last as long as the process.
  link_args: ['-Wl,-z,nodelete', '-Wl,--exclude-libs,ALL'],
  version: '0.0.0',
  install: true,
)
nfcsec_glib_dep = declare_dependency(
  link_with: nfcsec_glib,
  include_directories: client_include,
  dependencies: client_gio,
)

install_headers(client_header, subdir: 'nfcsec-glib')
import('pkgconfig').generate(
  nfcsec_glib,
  description: 'Client library for nfcsecd, the NFC-SEC daemon',
  subdirs: 'nfcsec-glib',
  requires: 'gio-2.0 >= 2.74',
)

# The scanner runs a program that is linked with the library.
introspection = get_option('introspection').disable_auto_if(
  meson.is_cross_build() or get_option('b_sanitize') != 'none',
)
nfcsec_gir = []
if dependency('gobject-introspection-1.0', required: introspection).found()
  nfcsec_gir = import('gnome').generate_gir(
    nfcsec_glib,
    sources: [client_header, client_sources],
    namespace: 'Nfcsec',
    nsversion: '1.0',
    header: 'nfcsec.h',
    export_packages: 'nfcsec-glib',
    includes: 'Gio-2.0',
    extra_args: '--quiet',
    fatal_warnings: get_option('werror'),
    install: true,
  )
  subdir('gi/overrides')
  subdir('reference')
  meson.add_devenv({'PYTHONPATH': meson.current_build_dir()}, method: 'prepend')
endif
