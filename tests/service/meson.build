# The shipped unit, but for the path: systemd-analyze wants the program to be there.
configure_file(
  input: service_template,
  output: '@BASENAME@',
  configuration: {'DAEMON': nfcsecd.full_path()},
)

service_tests = ['files']
# A sanitizer makes system calls of its own, and its leak check cannot run under strace.
if get_option('b_sanitize') == 'none'
  service_tests += 'sandbox'
endif

foreach name : service_tests
  test(
    'service-' + name,
    executable(
      'test-' + name,
      'test-@0@.c'.format(name),
      c_args: [
        '-DUNIT_FILE="@0@"'.format(meson.current_build_dir() / 'nfcsecd.service'),
        '-DSOURCE_DIRECTORY="@0@"'.format(meson.project_source_root()),
      ],
      dependencies: test_devices,
    ),
    depends: [nfcsecd, nfcsec_sim],
    suite: 'service',
    timeout: 300,
  )
endforeach
