// Passes frames between a worker and its peer's entity, and paces them.
#pragma once

#include "daemon/tap/tap.h"

bool tap_on_activated(struct tap *tap, const struct message *message);
bool tap_on_frame(struct tap *tap, const struct message *message);
// Runs after every other event while an initiator pauses, so that nothing waits for the next poll.
int tap_check_for_news(sd_event_source *source, void *user);
