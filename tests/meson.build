tests_include = include_directories('.')

subdir('support')
subdir('unit')
subdir('fuzz')
subdir('openpace')
subdir('sim')
subdir('document')
subdir('daemon')
subdir('service')
subdir('client')
subdir('cli')
subdir('faults')
if libpcsclite.found()
  subdir('pcsc')
endif
subdir('bench')

test('includes', find_program('test-includes'), workdir: meson.project_source_root())
