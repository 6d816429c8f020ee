project(
  'nfcsecd',
  'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 1.0.0',
  default_options: ['c_std=gnu17', 'warning_level=2', 'buildtype=debugoptimized', 'b_pie=true'],
)

cc = meson.get_compiler('c')

add_project_arguments(
  '-D_GNU_SOURCE',
  '-DNFCSEC_VERSION="@0@"'.format(meson.project_version()),
  '-DOPENSSL_API_COMPAT=30000',
  '-DOPENSSL_NO_DEPRECATED',
  '-DGLIB_VERSION_MIN_REQUIRED=GLIB_VERSION_2_74',
  '-DGLIB_VERSION_MAX_ALLOWED=GLIB_VERSION_2_74',
  cc.get_supported_arguments(
    '-Wconversion',
    '-Wformat=2',
    '-Wimplicit-fallthrough',
    '-Wmissing-prototypes',
    '-Wshadow',
    '-Wstrict-prototypes',
    '-Wundef',
    '-Wvla',
    '-Wwrite-strings',
    # Callbacks have their parameters dictated by sd-bus, GLib and check.
    '-Wno-unused-parameter',
    '-fstack-protector-strong',
  ),
  language: 'c',
)
add_project_link_arguments(
  cc.get_supported_link_arguments('-Wl,-z,relro', '-Wl,-z,now'),
  language: 'c',
)

glib = dependency('glib-2.0', version: '>= 2.74', include_type: 'system')
libcrypto = dependency('libcrypto', version: '>= 3.0', include_type: 'system')
libnfc = dependency('libnfc', version: '>= 1.8.0', include_type: 'system')
libpcsclite = dependency('libpcsclite', version: '>= 1.9', required: get_option('pcsc'), include_type: 'system')
libseccomp = dependency('libseccomp', version: '>= 2.5', include_type: 'system')
libsystemd = dependency('libsystemd', version: '>= 252', include_type: 'system')
check = dependency('check', required: get_option('tests'), include_type: 'system')

subdir('dbus')
subdir('src')
subdir('examples')
subdir('systemd')
subdir('man')
subdir('po')
if check.found()
  subdir('tests')
endif
