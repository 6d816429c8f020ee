# All but main.c, so that tests can reach it.
worker = declare_dependency(
  link_with: static_library(
    'worker',
    files(
      'card.c',
      'chip.c',
      'confine.c',
      'denial.c',
      'dep.c',
      'holder.c',
      'orders.c',
      'port.c',
      'serve.c',
    ),
    dependencies: [reader, libnfc, libseccomp],
  ),
  dependencies: [reader, libnfc, libseccomp],
)
