usbfs = shared_module(
  'usbfs',
  files('../../src/base/cursor.c', '../../src/sim/frame.c', 'usbfs.c'),
  include_directories: [src_include, tests_include],
  dependencies: glib,
  override_options: 'b_sanitize=none',
)
test_usb_needs = [test_ctl, test_documents]
test_usb = declare_dependency(
  link_with: static_library(
    'test-usb',
    files('plug.c'),
    c_args: '-DUSBFS_LIBRARY="@0@"'.format(usbfs.full_path()),
    dependencies: test_usb_needs,
  ),
  dependencies: test_usb_needs,
)

foreach name : ['links', 'finding', 'passports']
  test(
    'usb-' + name,
    executable('test-' + name, 'test-@0@.c'.format(name), dependencies: test_usb),
    depends: [nfcsecd, nfcsecctl, nfcsec_sim, usbfs],
    suite: 'usb',
    timeout: 300,
  )
endforeach
