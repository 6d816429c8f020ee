reader = declare_dependency(
  link_with: static_library(
    'reader',
    files('card.c', 'chip.c', 'denial.c', 'dep.c', 'message.c', 'port.c', 'problem.c', 'worker.c'),
    dependencies: [base, libnfc],
  ),
  dependencies: [base, libnfc],
)
