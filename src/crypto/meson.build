crypto = declare_dependency(
  link_with: static_library(
    'crypto',
    files(
      'aes.c',
      'blame.c',
      'block.c',
      'digest.c',
      'ecdh.c',
      'group-curve.c',
      'group-modular.c',
      'group.c',
      'heap.c',
      'hkdf.c',
      'random.c',
      'signature.c',
      'xcbc.c',
    ),
    dependencies: [base, libcrypto],
  ),
  dependencies: [base, libcrypto],
)
