dbus_interfaces = files(
  'org.nfcsec.Manager.xml',
  'org.nfcsec.Reader.xml',
  'org.nfcsec.Session.xml',
  'org.nfcsec.Document.xml',
)
install_data(dbus_interfaces, install_dir: get_option('datadir') / 'dbus-1' / 'interfaces')
install_data('org.nfcsec.conf', install_dir: get_option('datadir') / 'dbus-1' / 'system.d')
install_data('org.nfcsec.service', install_dir: get_option('datadir') / 'dbus-1' / 'system-services')

install_data('org.nfcsec.policy', install_dir: get_option('datadir') / 'polkit-1' / 'actions')
install_data('50-nfcsec.rules', install_dir: get_option('datadir') / 'polkit-1' / 'rules.d')
