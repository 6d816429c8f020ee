// What the files of a reader share: reader.c hands each message of the worker to one of the others.
#pragma once

#include "daemon/readers/reader.h"

// How long the worker may take beyond the waits that it was asked for.
#define ROUND_DEADLINE SECONDS(5)
#define RESTART_DELAY_MIN MILLISECONDS(50)

// reader.c
void reader_enter(struct reader *reader, enum reader_phase phase);
// Tells the peer's user, or closes the document. The worker is left as it is.
void reader_end_link(struct reader *reader, const struct error *reason);
// Has the worker let go of the peer or card.
void reader_release(struct reader *reader, uint64_t deadline);

// reader-search.c
bool reader_wants_card(const struct reader *reader);
// Searches again after this time.
void reader_rest(struct reader *reader, uint64_t microseconds);
void reader_on_round_over(struct reader *reader);

// reader-link.c
extern const struct error link_parted;
void reader_on_activated(struct reader *reader, bool initiator, struct span general_bytes);
void reader_on_frame(struct reader *reader, struct span frame);
int reader_check_for_news(sd_event_source *source, void *user);

// reader-card.c
void reader_on_card(struct reader *reader);
