test_taps = declare_dependency(
  link_with: static_library('test-taps', files('tap.c'), dependencies: test_devices),
  dependencies: test_devices,
)

# The slowest come first, so that a parallel run ends early.
foreach name : ['idle-reader', 'linked-reader', 'processes', 'log', 'parting', 'soak', 'storage', 'clients']
  test(
    'faults-' + name,
    executable('test-' + name, 'test-@0@.c'.format(name), dependencies: test_taps),
    depends: [nfcsecd, nfcsec_sim],
    suite: 'faults',
    timeout: 300,
  )
endforeach
