# Gives each test program its main function.
test_main = declare_dependency(
  link_with: static_library(
    'test-main',
    files('main.c'),
    include_directories: tests_include,
    dependencies: check,
  ),
  include_directories: tests_include,
  dependencies: [check, base],
)
