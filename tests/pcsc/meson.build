test_pcscd_needs = [test_documents, simulator, libpcsclite]
test_pcscd = declare_dependency(
  link_with: static_library('test-pcscd', files('pcscd.c'), dependencies: test_pcscd_needs),
  dependencies: test_pcscd_needs,
)

lesser_readers = shared_module(
  'lesser-readers',
  'lesser-readers.c',
  dependencies: libpcsclite.partial_dependency(compile_args: true, includes: true),
  override_options: 'b_sanitize=none',
)

foreach name : ['cards', 'service']
  test(
    'pcsc-' + name,
    executable(
      'test-' + name,
      'test-@0@.c'.format(name),
      c_args: [
        '-DINTRUDER_LIBRARY="@0@"'.format(intruder.full_path()),
        '-DLESSER_LIBRARY="@0@"'.format(lesser_readers.full_path()),
        '-DRULES_FILE="@0@"'.format(meson.project_source_root() / 'systemd/50-nfcsecd-pcsc.rules'),
      ],
      dependencies: [test_pcscd, test_ctl, test_system],
    ),
    depends: [nfcsecd, nfcsecctl, nfcsec_sim, intruder, lesser_readers],
    suite: 'pcsc',
    timeout: 300,
  )
endforeach
