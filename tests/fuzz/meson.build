# The suite replays each target's corpus. In the build of scripts/fuzz, libFuzzer drives it instead.
fuzz_targets = {
  'access': simulator,
  'chip': icao,
  'data-groups': icao,
  'file': declare_dependency(sources: client_file_messages, dependencies: base),
  'keys': [daemon, cli],
  'link': nfcsec,
  'machine': nfcsec,
  'mrz': icao,
  'reader': [worker, simulator],
  'reading': icao,
  'secure-messaging': simulator,
  'sod': icao,
  'text': daemon,
  'tlv': icao,
  'trust-store': icao,
}

fuzzing = '-fsanitize=fuzzer-no-link' in get_option('c_args')
fuzz_support = static_library(
  'fuzz-support',
  fuzzing ? files('fuzz.c') : files('fuzz.c', 'replay.c'),
  dependencies: test_main,
)

foreach name, needs : fuzz_targets
  program = executable(
    'fuzz-' + name,
    'fuzz-@0@.c'.format(name),
    link_whole: fuzz_support,
    link_args: fuzzing ? '-fsanitize=fuzzer' : [],
    include_directories: tests_include,
    dependencies: fuzzing ? needs : [needs, test_main],
  )
  if not fuzzing
    test(
      'fuzz-' + name,
      program,
      workdir: meson.current_source_dir() / 'corpus' / name,
      suite: 'fuzz',
      timeout: 300,
    )
  endif
endforeach
