// Passes the orders of a document to the worker that holds its card.
#pragma once

#include "daemon/tap/tap.h"

bool tap_on_card(struct tap *tap, const struct message *message);
bool tap_on_card_answer(struct tap *tap, const struct message *message);
bool tap_on_card_slowed(struct tap *tap, const struct message *message);
bool tap_on_card_restarted(struct tap *tap, const struct message *message);
// The answer for a document that has closed meanwhile.
bool tap_on_late_answer(struct tap *tap, const struct message *message);
