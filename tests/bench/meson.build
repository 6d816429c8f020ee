# Built with the tests so that it keeps compiling, but run only by scripts/bench.
executable(
  'bench',
  files('bare.c', 'bench.c', 'cpu.c', 'link.c', 'passport.c', 'scale.c'),
  dependencies: [test_documents, icao],
)
