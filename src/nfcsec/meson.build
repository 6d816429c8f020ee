nfcsec = declare_dependency(
  link_with: static_library(
    'nfcsec',
    files(
      'ecdh-handshake.c',
      'entity.c',
      'gcm-data.c',
      'general-bytes.c',
      'keying.c',
      'link.c',
      'machine.c',
      'pairing.c',
      'pdu.c',
      'suite-pid1.c',
      'suite-pid2.c',
      'suite-pid4.c',
      'suite.c',
      'trial.c',
    ),
    dependencies: crypto,
  ),
  dependencies: crypto,
)
