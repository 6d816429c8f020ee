# Gives each test program its main function.
test_main = declare_dependency(
  link_with: static_library(
    'test-main',
    files('main.c'),
    include_directories: tests_include,
    dependencies: check,
  ),
  include_directories: tests_include,
  dependencies: [check, base],
)

# Child processes and the simulator. A test that starts the simulator has `depends: nfcsec_sim`.
test_processes = declare_dependency(
  link_with: static_library(
    'test-processes',
    files('process.c', 'sim.c'),
    c_args: '-DSIM_PROGRAM="@0@"'.format(nfcsec_sim.full_path()),
    include_directories: tests_include,
    dependencies: [check, glib],
  ),
  dependencies: test_main,
)

# Daemons on private buses, their clients, and a scripted peer. A test that uses them has
# `depends: [nfcsecd, nfcsec_sim]`.
test_devices_needs = [
  test_processes,
  nfcsec,
  libnfc,
  dependency('gio-unix-2.0', include_type: 'system'),
]
test_devices = declare_dependency(
  link_with: static_library(
    'test-devices',
    files('bus.c', 'channel.c', 'desk.c', 'device.c', 'disk.c', 'fixture.c', 'peer.c', 'session.c'),
    c_args: [
      '-DDAEMON_PROGRAM="@0@"'.format(nfcsecd.full_path()),
      '-DWORKER_PROGRAM="@0@"'.format(nfcsec_reader.full_path()),
    ],
    dependencies: test_devices_needs,
  ),
  dependencies: test_devices_needs,
)
