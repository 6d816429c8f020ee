test_ctl_needs = [test_devices, cli]
test_ctl = declare_dependency(
  link_with: static_library(
    'test-ctl',
    files('ctl.c'),
    c_args: '-DCTL_PROGRAM="@0@"'.format(nfcsecctl.full_path()),
    dependencies: test_ctl_needs,
  ),
  dependencies: test_ctl_needs,
)

foreach name : ['waiting', 'link-test', 'pair', 'pipe', 'file', 'listen', 'secret', 'status', 'readers', 'key', 'document', 'usage']
  test(
    'cli-' + name,
    executable(
      'test-' + name,
      'test-@0@.c'.format(name),
      c_args: [
        '-DCOMPLETION="@0@"'.format(meson.project_source_root() / 'src/cli/nfcsecctl.bash'),
        '-DMAN_PAGE="@0@"'.format(meson.project_source_root() / 'man/nfcsecctl.1'),
      ],
      dependencies: test_ctl,
    ),
    depends: [nfcsecctl, nfcsecd, nfcsec_sim, catalogues],
    suite: 'cli',
    timeout: 300,
  )
endforeach

test('translations', find_program('test-translations'), workdir: meson.project_source_root(), suite: 'cli')
