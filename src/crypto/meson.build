crypto = declare_dependency(
  link_with: static_library(
    'crypto',
    files('aes.c', 'digest.c', 'ecdh.c', 'random.c', 'xcbc.c'),
    dependencies: [base, libcrypto],
  ),
  dependencies: [base, libcrypto],
)
