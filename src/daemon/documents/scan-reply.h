// The answer to Document.Read.
#pragma once

#include "daemon/documents/document.h"

void scan_reply(struct job *job);
