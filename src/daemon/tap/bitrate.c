#include "daemon/tap/bitrate.h"

#include "daemon/readers/readers.h"

#define SLOW_AFTER_BREAK SECONDS(5)

enum {
    // More often, and a peer that arrives between the two polls would get a slow link by chance.
    SLOW_POLL_EVERY = 3,
    // One such link is usual: a target can be activated just as it stops listening.
    MUTE_LINKS_MAX = 2,
};

void bitrate_choose(struct tap *tap, struct search *round)
{
    uint16_t setting = readers_config()->bitrate;
    if (setting != BITRATE_AUTO) {
        round->poll_kbit = setting;
    } else if (loop_now() < tap->slow_until) {
        round->poll_kbit = KBIT_SLOWEST;
    } else {
        round->poll_kbit = KBIT_FASTEST;
        round->then_slowly = ++tap->polls % SLOW_POLL_EVERY == 0;
    }
}

bool bitrate_note_link(struct tap *tap, struct cursor *activation)
{
    uint8_t multiple;
    if (!cursor_u8(activation, &multiple) || multiple < 1 || multiple > KBIT_FASTEST / KBIT_SLOWEST)
        return false;
    tap->reader->bitrate = (uint16_t)(multiple * KBIT_SLOWEST);
    tap->reader->fallbacks +=
        tap->initiator && multiple == 1 && readers_config()->bitrate == BITRATE_AUTO;
    return true;
}

// Short frames may pass where long ones fail, and a break looks the same as a parting. The target
// holds back too, since it may poll next.
void bitrate_note_link_end(struct tap *tap)
{
    bool fast = tap->reader->bitrate > KBIT_SLOWEST;
    tap->mute_links = fast && !tap_is_linked(tap) ? tap->mute_links + 1 : 0;
    if (fast && (tap_is_linked(tap) || tap->mute_links > MUTE_LINKS_MAX))
        tap->slow_until = loop_now() + SLOW_AFTER_BREAK;
}
