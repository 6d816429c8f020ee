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
