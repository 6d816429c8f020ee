simulator = declare_dependency(
  link_with: static_library(
    'simulator',
    files(
      'chip.c',
      'commands.c',
      'control.c',
      'field.c',
      'frame.c',
      'input.c',
      'link.c',
      'port.c',
      'timer.c',
      'timing.c',
      'trace.c',
    ),
    dependencies: base,
  ),
  dependencies: base,
)
