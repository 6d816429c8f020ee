icao = declare_dependency(
  link_with: static_library(
    'icao',
    files(
      'apdu.c',
      'bac.c',
      'card-access.c',
      'files.c',
      'keys.c',
      'mrz.c',
      'pace-mapping.c',
      'pace.c',
      'reading.c',
      'secure-messaging.c',
      'terminal.c',
      'tlv.c',
    ),
    dependencies: crypto,
  ),
  dependencies: crypto,
)
