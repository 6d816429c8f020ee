pcsc_sources = libpcsclite.found() ? files('pcsc-card.c', 'pcsc-slots.c', 'pcsc.c') : files('pcsc-absent.c')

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
      'line.c',
      'listening.c',
      'orders.c',
      'port.c',
      'scan.c',
      'serve.c',
      'usb.c',
    ),
    pcsc_sources,
    dependencies: [reader, libnfc, libpcsclite, libseccomp],
  ),
  dependencies: [reader, libnfc, libpcsclite, libseccomp],
)
