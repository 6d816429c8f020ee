#include "daemon/tap/tap.h"

const struct error link_parted = {ERROR_LINK_LOST,
                                  "the link to the peer ended; hold the devices together again"};

bool tap_wants_card(const struct tap *tap)
{
    return documents_find_waiting(tap_path(tap)) != NULL;
}

void tap_enter(struct tap *tap, enum tap_phase phase)
{
    tap->phase = phase;
    timer_clear(&tap->pause);
    MUST(sd_event_source_set_enabled(tap->news_check,
                                     phase == PHASE_OUR_TURN ? SD_EVENT_ON : SD_EVENT_OFF));
}

void tap_order(struct tap *tap, enum message_type type, struct span body, uint64_t deadline)
{
    child_send(&tap->reader->worker, type, body);
    child_expect(&tap->reader->worker, deadline);
}

void tap_end_link(struct tap *tap, const struct error *reason)
{
    if (tap->document)
        document_close(g_steal_pointer(&tap->document), reason);
    else if (tap->peer)
        peer_free(g_steal_pointer(&tap->peer), reason);
    else
        return;
    reader_publish(tap->reader);
}

void tap_release(struct tap *tap, uint64_t deadline)
{
    tap_enter(tap, PHASE_RELEASING);
    tap_order(tap, MESSAGE_RELEASE, SPAN_EMPTY, deadline);
}
