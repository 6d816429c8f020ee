tests_include = include_directories('.')

subdir('support')
subdir('unit')
subdir('sim')
subdir('daemon')
subdir('service')
subdir('client')
subdir('cli')
