#include "icao/opening.h"

#include "icao/mrz.h"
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

// After a refusal, which `error` holds. The first electronic passports of some states ask for no
// password. Whoever names a method wants its protection, and so gets no such session.
static bool open_freely(struct terminal *terminal, struct error *error)
{
    struct error why;
    if (terminal->access != ACCESS_NONE || !terminal->applet_selected ||
        error->code != ERROR_ACCESS_DENIED)
        return false;
    if (!reading_probe(terminal, &why)) {
        if (why.code == ERROR_LINK_LOST || why.code == ERROR_CANCELLED)
            *error = why;
        return false;
    }
    if (terminal->method != METHOD_AUTO)
        return FAIL(error, ERROR_ACCESS_DENIED,
                    "the chip has no access control, so nothing can protect the session; use the "
                    "method auto to read it all the same");
    terminal->access = ACCESS_FREE;
    return true;
}

// CAM's key is in the master file, to which some chips never return. A chip that does not give it
// is opened all the same.
static bool read_card_security(struct terminal *terminal, struct error *error)
{
    terminal->card_security = reading_fetch_card_security(terminal, error);
    terminal->wants_card_security = false;
    bool lost = !terminal->card_security &&
                (error->code == ERROR_LINK_LOST || error->code == ERROR_CANCELLED);
    if (!lost &&
        (terminal_is_secure(terminal) ? terminal_select_applet : terminal_reopen)(terminal, error))
        return true;
    sm_end(&terminal->sm);
    return false;
}

static bool open_once(struct terminal *terminal, struct error *error)
{
    secret_clear(&terminal->card_access);
    secret_clear(&terminal->card_security);
    terminal->access = ACCESS_NONE;
    terminal->applet_selected = false;
    terminal->read_limit = READ_LIMIT_AES;
    terminal->wants_card_security = true;
    if (!read_card_access(terminal, error) ||
        !(terminal_gain_access(terminal, error) || open_freely(terminal, error)))
        return false;
    terminal->wants_card_security = !terminal->applet_selected;
    return !terminal->wants_card_security || read_card_security(terminal, error);
}

static bool open_despite_restart(struct terminal *terminal, struct error *error)
{
    return open_once(terminal, error) ||
           (terminal_take_restart(terminal, error) != RESTART_NONE && open_once(terminal, error));
}

// Nothing tells which of a long number's two check digits went into the chip's key.
bool terminal_open(struct terminal *terminal, struct error *error)
{
    struct password *password = &terminal->password;
    if (open_despite_restart(terminal, error))
        return true;
    if (error->code != ERROR_ACCESS_DENIED || terminal->access != ACCESS_NONE ||
        password->kind != PASSWORD_MRZ || !mrz_information_recount(password->text))
        return false;
    if (terminal->card.reset(terminal->card.context, error) &&
        open_despite_restart(terminal, error))
        return true;
    mrz_information_recount(password->text);
    return false;
}
