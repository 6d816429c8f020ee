reader = declare_dependency(
  link_with: static_library('reader', files('message.c', 'problem.c'), dependencies: base),
  dependencies: base,
)

# A daemon and a worker go together only if they were built from the same messages and version.
reader_stamp = custom_target(
  output: 'stamp.h',
  input: files('message.c', 'message.h', 'problem.c', 'problem.h'),
  command: [find_program('stamp'), meson.project_version(), '@INPUT@'],
  capture: true,
)
