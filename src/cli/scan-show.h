// A document that has been read, for people and for scripts.
#pragma once

#include "cli/scan.h"

void scan_print(const struct scan *scan);
void scan_print_json(const struct scan *scan);
