# `po/update` brings the catalogues into step with the sources.
catalogues = import('i18n').gettext('nfcsec')[0]
