#include "icao/opening.h"

#include "icao/reading.h"

// Many chips refuse to select the master file, but are in it all the same. A chip that does not
// give EF.CardAccess simply offers no PACE.
static bool read_card_access(struct terminal *terminal, struct error *error)
{
    AUTO_RESPONSE response = {0};
    struct apdu select_master = {.ins = INS_SELECT, .p2 = 0x0c, .data = OCTETS(0x3f, 0x00)};
    if (!card_exchange(&terminal->card, &select_master, &response, error))
        return false;
    terminal->card_access = reading_fetch_card_access(terminal, error);
    return terminal->card_access ||
           (error->code != ERROR_LINK_LOST && error->code != ERROR_CANCELLED);
}

static bool open_once(struct terminal *terminal, struct error *error)
{
    secret_clear(&terminal->card_access);
    terminal->access = ACCESS_NONE;
    terminal->applet_selected = false;
    terminal->read_limit = READ_LIMIT_AES;
    return read_card_access(terminal, error) && terminal_gain_access(terminal, error);
}

bool terminal_open(struct terminal *terminal, struct error *error)
{
    return open_once(terminal, error) ||
           (terminal_take_restart(terminal, error) != RESTART_NONE && open_once(terminal, error));
}
