#pragma once

#include <nfcsec.h>

// From the a{sv} of Document.Read, in which it wipes what is personal.
NfcsecReading *reading_new(GVariant *document);
