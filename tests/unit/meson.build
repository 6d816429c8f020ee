# These need no bus, reader or pty, so they also run under an emulator.
unit_fixture = static_library(
  'unit-fixture',
  files('devices.c', 'fixture.c', 'scarcity.c', 'service-vectors.c'),
  dependencies: [test_main, nfcsec],
)

foreach name : ['base', 'crypto', 'enc', 'entity', 'handshake', 'link', 'own-failure', 'states', 'vectors']
  test(
    name,
    executable(
      'test-' + name,
      'test-' + name + '.c',
      link_with: unit_fixture,
      dependencies: [test_main, nfcsec],
    ),
    suite: 'unit',
    timeout: 300,
  )
endforeach

test(
  'simulation',
  executable(
    'test-simulation',
    files('simulation-listener.c', 'simulation-user.c', 'test-simulation.c'),
    link_with: unit_fixture,
    dependencies: [test_main, nfcsec],
  ),
  suite: 'unit',
  timeout: 300,
)

foreach name : ['config', 'denial', 'key-file']
  test(
    name,
    executable('test-' + name, 'test-' + name + '.c', dependencies: [test_main, daemon, worker]),
    suite: 'unit',
    timeout: 300,
  )
endforeach

icao_fixture = static_library(
  'icao-fixture',
  files('chip-vectors.c', 'icao-vectors.c', 'issuer.c', 'scripted-card.c', 'verification.c'),
  dependencies: [test_main, icao],
)

foreach name : ['access', 'chip-proof', 'icao-formats', 'icao-vectors', 'mrz', 'reading', 'secure-messaging', 'trust', 'verify']
  test(
    name,
    executable(
      'test-' + name,
      'test-' + name + '.c',
      link_with: [icao_fixture, unit_fixture],
      dependencies: [test_main, icao, nfcsec],
    ),
    suite: 'unit',
    timeout: 300,
  )
endforeach
