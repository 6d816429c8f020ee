// A document that has been read, for people and for scripts.
#pragma once

#include "cli/command.h"

void scan_print(NfcsecDocument *document, NfcsecReading *reading);
void scan_print_json(NfcsecDocument *document, NfcsecReading *reading);
