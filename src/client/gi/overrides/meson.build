# PyGObject looks for gi/overrides in all of sys.path, so this copy serves with PYTHONPATH set to
# the library's build folder.
nfcsec_gir += import('fs').copyfile('Nfcsec.py')

# Where the system's Python searches under the prefix, and else where PYTHONPATH usually points.
python_folder = run_command(
  find_program('/usr/bin/python3', 'python3'),
  '-c',
  '''import os, site, sys
prefix = sys.argv[1].rstrip("/")
searched = [path for path in site.getsitepackages() if path.startswith(prefix + "/lib")]
usual = prefix + "/lib/python%d.%d/site-packages" % sys.version_info[:2]
print(os.path.relpath((searched + [usual])[0], prefix or "/"))''',
  get_option('prefix'),
  check: true,
).stdout().strip()
install_data('Nfcsec.py', install_dir: python_folder / 'gi/overrides')
