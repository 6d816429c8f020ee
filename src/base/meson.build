base = declare_dependency(
  link_with: static_library(
    'base',
    files(
      'cursor.c',
      'error.c',
      'file.c',
      'greeting.c',
      'hex.c',
      'processes.c',
      'secret.c',
      'text.c',
      'usb.c',
    ),
    include_directories: src_include,
    dependencies: glib,
  ),
  include_directories: src_include,
  dependencies: glib,
)
