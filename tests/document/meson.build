test_documents = declare_dependency(
  link_with: static_library('test-documents', files('document.c'), dependencies: test_devices),
  dependencies: test_devices,
)

foreach name : ['quirks', 'copies', 'lifetime', 'access', 'reading', 'rates', 'card']
  test(
    'document-' + name,
    executable('test-' + name, 'test-@0@.c'.format(name), dependencies: test_documents),
    depends: [nfcsecd, nfcsec_sim],
    suite: 'document',
    timeout: 300,
  )
endforeach
