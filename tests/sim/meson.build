sim_tests = {
  'chip': [files('host.c'), []],
  'control': [files('host.c'), []],
  'libnfc': [[], libnfc],
  'rate': [files('host.c'), []],
  'speed': [files('host.c'), []],
  'timing': [[], simulator],
}

foreach name, needs : sim_tests
  test(
    'sim-' + name,
    executable('test-' + name, 'test-@0@.c'.format(name), needs[0], dependencies: [test_processes, needs[1]]),
    depends: nfcsec_sim,
    suite: 'sim',
    timeout: 120,
  )
endforeach
