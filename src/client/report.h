#pragma once

#include <nfcsec.h>

// From the a{sv} of Document.Verify.
NfcsecReport *report_new(GVariant *findings);
