cli_needs = [
  icao,
  nfcsec_glib_dep,
  dependency('json-glib-1.0', version: '>= 1.6', include_type: 'system'),
]
cli = declare_dependency(
  link_with: static_library(
    'cli',
    files(
      'commands/close.c',
      'commands/doctor.c',
      'commands/document.c',
      'commands/file.c',
      'commands/key.c',
      'commands/listen.c',
      'commands/monitor.c',
      'commands/pair.c',
      'commands/pipe.c',
      'commands/secret.c',
      'commands/status.c',
      'describe.c',
      'document-input.c',
      'exit.c',
      'failure.c',
      'file-progress.c',
      'findings.c',
      'holders.c',
      'host.c',
      'host-usb.c',
      'interrupt.c',
      'job.c',
      'keeper.c',
      'key-input.c',
      'keys.c',
      'link-message.c',
      'link-report.c',
      'link-test.c',
      'options.c',
      'output.c',
      'pump.c',
      'reader-choice.c',
      'scan-folder.c',
      'scan-show.c',
      'screen.c',
      'streams.c',
      'tap.c',
      'visit.c',
      'waiting.c',
    ),
    dependencies: cli_needs,
  ),
  dependencies: cli_needs,
)

# The program finds the library and the translations from its own place, so a prefix may be anywhere.
from_bindir = {}
foreach folder : ['libdir', 'localedir']
  from_bindir += {
    folder: run_command(
      ['realpath', '--canonicalize-missing', '--no-symlinks'],
      ['--relative-to', get_option('prefix') / get_option('bindir')],
      get_option('prefix') / get_option(folder),
      check: true,
    ).stdout().strip(),
  }
endforeach
cli_rpath = get_option('prefix') == '/usr' ? '' : '$ORIGIN' / from_bindir['libdir']
cli_paths = [
  '-DGETTEXT_PACKAGE="nfcsec"',
  '-DLOCALEDIR="@0@"'.format(get_option('prefix') / get_option('localedir')),
  '-DLOCALEDIR_FROM_BINDIR="@0@"'.format(from_bindir['localedir']),
]

install_data(
  'nfcsecctl.bash',
  install_dir: get_option('datadir') / 'bash-completion/completions',
  rename: 'nfcsecctl',
)
