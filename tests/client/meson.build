client_test_arguments = [
  '-DSOURCE_DIRECTORY="@0@"'.format(meson.project_source_root()),
  '-DLIBRARY_DIRECTORY="@0@"'.format(meson.project_build_root() / 'src/client'),
  '-DEXAMPLE_PROGRAM="@0@"'.format(example_secret.full_path()),
]
client_tests = ['queues', 'cancelling', 'stream', 'session', 'client', 'document', 'file', 'examples']
if nfcsec_gir.length() > 0
  client_test_arguments += '-DWITH_TYPELIB'
  client_tests += 'python'
endif

client_test_support = static_library(
  'test-library',
  'library.c',
  dependencies: [test_devices, nfcsec_glib_dep],
)

foreach name : client_tests
  test(
    'client-' + name,
    executable(
      'test-' + name,
      'test-@0@.c'.format(name),
      c_args: client_test_arguments,
      link_with: client_test_support,
      dependencies: [test_devices, nfcsec_glib_dep],
    ),
    depends: [nfcsecd, nfcsecctl, nfcsec_sim, example_secret, nfcsec_gir],
    suite: 'client',
    timeout: 300,
  )
endforeach

test(
  'client-desktop',
  find_program('test-desktop'),
  args: meson.project_build_root(),
  depends: [nfcsecd, nfcsecctl, nfcsec_sim, nfcsec_gir],
  suite: 'client',
  timeout: 300,
)
