test_taps = declare_dependency(
  link_with: static_library('test-taps', files('tap.c'), dependencies: test_devices),
  dependencies: test_devices,
)

# The slowest come first, so that a parallel run ends early.
foreach name : ['speed', 'port', 'idle-reader', 'linked-reader', 'processes', 'log', 'parting', 'soak', 'storage', 'clients']
  test(
    'faults-' + name,
    executable('test-' + name, 'test-@0@.c'.format(name), dependencies: [test_taps, test_ctl]),
    depends: [nfcsecd, nfcsecctl, nfcsec_sim],
    suite: 'faults',
    timeout: 300,
  )
endforeach

intruder = shared_module(
  'intruder',
  'intruder.c',
  dependencies: libnfc.partial_dependency(compile_args: true),
  override_options: 'b_sanitize=none',
)
test(
  'faults-worker',
  executable(
    'test-worker',
    'test-worker.c',
    c_args: [
      '-DINTRUDER_LIBRARY="@0@"'.format(intruder.full_path()),
      '-DWORKER_FROM_SBINDIR="@0@"'.format(worker_from_sbindir),
    ],
    dependencies: test_ctl,
  ),
  depends: [nfcsecd, nfcsecctl, nfcsec_sim, intruder],
  suite: 'faults',
  timeout: 300,
)
