install_man(
  'nfcsec-sim.1',
  'nfcsecctl.1',
  'nfcsecd.8',
  'nfcsecd.conf.5',
)

# org.nfcsec(5): gdbus-codegen makes DocBook of each interface, and org.nfcsec.xsl joins them.
stylesheet = 'http://docbook.sourceforge.net/release/xsl/current/manpages/docbook.xsl'
codegen = find_program('gdbus-codegen', required: get_option('man'))
xsltproc = find_program('xsltproc', required: get_option('man'))
if not (codegen.found() and xsltproc.found())
  subdir_done()
endif
has_stylesheet = run_command(xsltproc, '--nonet', stylesheet, check: false).returncode() == 0
if not get_option('man').require(has_stylesheet, error_message: 'install docbook-xsl').allowed()
  subdir_done()
endif

chapter_names = []
foreach interface : dbus_interfaces
  chapter_names += 'chapter-' + import('fs').name(interface)
endforeach
chapters = custom_target(
  input: dbus_interfaces,
  output: chapter_names,
  command: [codegen, '--generate-docbook=chapter', '--output-directory=@OUTDIR@', '@INPUT@'],
)
reference = custom_target(
  input: ['org.nfcsec.xsl', 'org.nfcsec.xml'],
  output: 'reference.xml',
  command: [
    [xsltproc, '--nonet', '--novalid', '--path', '@OUTDIR@', '--output', '@OUTPUT@'],
    ['--stringparam', 'chapters', ' '.join(chapter_names), '@INPUT@'],
  ],
  depends: chapters,
)
custom_target(
  input: reference,
  output: 'org.nfcsec.5',
  command: [
    [xsltproc, '--nonet', '--output', '@OUTPUT@', '--param', 'man.output.quietly', '1'],
    ['--param', 'man.authors.section.enabled', '0', stylesheet, '@INPUT@'],
  ],
  install: true,
  install_dir: get_option('mandir') / 'man5',
)
