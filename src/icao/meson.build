iso_codes = dependency('iso-codes', native: true).get_variable('prefix') / 'share/iso-codes/json'
country_codes = custom_target(
  input: iso_codes / 'iso_3166-1.json',
  output: 'iso-3166.inc',
  command: [find_program('iso-3166.py'), '@INPUT@'],
  capture: true,
)

icao = declare_dependency(
  link_with: static_library(
    'icao',
    files(
      'apdu.c',
      'bac.c',
      'card-access.c',
      'certificate.c',
      'chain.c',
      'country.c',
      'data-groups.c',
      'files.c',
      'keys.c',
      'ldif.c',
      'mrz.c',
      'opening.c',
      'pace-mapping.c',
      'pace.c',
      'reading.c',
      'secure-messaging.c',
      'signature.c',
      'signed-data.c',
      'terminal.c',
      'tlv.c',
      'trust-store.c',
      'verify.c',
    ),
    country_codes,
    dependencies: crypto,
  ),
  dependencies: crypto,
)
