test_system = declare_dependency(
  link_with: static_library(
    'test-system',
    files('system.c'),
    c_args: '-DDBUS_DIRECTORY="@0@"'.format(meson.project_source_root() / 'dbus'),
    dependencies: [test_devices, libsystemd],
  ),
  dependencies: [test_devices, libsystemd],
)

# The slowest come first, so that a parallel run ends early.
daemon_tests = [
  'slow-reader',
  'readers',
  'guards',
  'retry',
  'any-key',
  'pair',
  'busctl',
  'messages',
  'bad-peer',
  'services',
  'lifecycle',
  'channel',
  'calls',
  'keys',
  'users',
  'polkit',
  'reload',
  'openssl',
  'introspection',
]

foreach name : daemon_tests
  test(
    'daemon-' + name,
    executable(
      'test-' + name,
      'test-@0@.c'.format(name),
      c_args: '-DDBUS_DIRECTORY="@0@"'.format(meson.project_source_root() / 'dbus'),
      dependencies: test_system,
    ),
    depends: [nfcsecd, nfcsec_sim],
    suite: 'daemon',
    priority: name == 'slow-reader' ? 1 : 0,
    timeout: 300,
  )
endforeach

test(
  'daemon-wiping',
  executable('test-wiping', 'test-wiping.c', dependencies: [test_documents, icao]),
  depends: [nfcsecd, nfcsec_sim],
  suite: 'daemon',
  timeout: 300,
)
