# OpenPACE is under the GPL, so nothing but this test program links to it.
openpace = dependency('libeac', required: false, include_type: 'system')
if openpace.found()
  test(
    'openpace',
    executable(
      'test-openpace',
      files('chip.c', 'test-openpace.c'),
      link_with: [icao_fixture, unit_fixture],
      dependencies: [test_main, icao, nfcsec, openpace],
    ),
    suite: 'openpace',
    timeout: 300,
  )
endif
