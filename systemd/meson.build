# Only an installation into /usr goes where this machine's systemd looks. Any other stays below its
# prefix.
system_wide = get_option('prefix') == '/usr'
systemd = dependency('systemd', required: false)
system_lib = 'lib'
if system_wide and systemd.found()
  system_lib = import('fs').parent(systemd.get_variable('systemdutildir'))
endif

service_template = files('nfcsecd.service.in')
configure_file(
  input: service_template,
  output: '@BASENAME@',
  configuration: {'DAEMON': get_option('prefix') / get_option('sbindir') / 'nfcsecd'},
  install_dir: system_lib / 'systemd' / 'system',
)
install_data('nfcsecd.sysusers', rename: 'nfcsecd.conf', install_dir: 'lib' / 'sysusers.d')
install_data('60-nfcsecd.rules', install_dir: system_lib / 'udev' / 'rules.d')
if libpcsclite.found()
  install_data('50-nfcsecd-pcsc.rules', install_dir: get_option('datadir') / 'polkit-1' / 'rules.d')
endif

sample_config = files('nfcsecd.conf')
install_data(sample_config, install_dir: get_option('datadir') / 'doc' / 'nfcsecd' / 'examples')
if system_wide
  meson.add_install_script('install-config', sample_config, '/etc/nfcsec/nfcsecd.conf')
endif
