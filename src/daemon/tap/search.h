// The rounds in which a reader looks for a peer or a card.
#pragma once

#include "daemon/tap/tap.h"

// Searches again after this time.
void tap_search_after(struct tap *tap, uint64_t microseconds);
bool tap_on_nobody(struct tap *tap, const struct message *message);
bool tap_on_round_over(struct tap *tap, const struct message *message);
bool tap_on_reopen(struct tap *tap, const struct message *message);
