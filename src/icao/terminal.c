#include "icao/terminal.h"

#include "icao/bac.h"
#include "icao/pace.h"

enum {
    // A secret starts with zero about once in 200 runs.
    PACE_RUNS_MAX = 8
};

bool terminal_exchange(struct terminal *terminal, const struct apdu *command,
                       struct response *response, struct error *error)
{
    if (terminal->access == ACCESS_NONE ||
        (terminal->access == ACCESS_FREE && !terminal->sm.cipher))
        return card_exchange(&terminal->card, command, response, error);
    return sm_exchange(&terminal->sm, &terminal->card, command, response, error);
}

static bool reset_card(const struct terminal *terminal, struct error *error)
{
    return terminal->card.reset(terminal->card.context, error);
}

bool terminal_select_applet(struct terminal *terminal, struct error *error)
{
    AUTO_RESPONSE response = {0};
    struct apdu select = {.ins = INS_SELECT, .p1 = 0x04, .p2 = 0x0c, .data = APPLET_ID};
    if (!terminal_exchange(terminal, &select, &response, error))
        return false;
    terminal->applet_selected = response.status == SW_OK;
    bool withheld =
        response.status == SW_SECURITY_STATUS || response.status == SW_CONDITIONS_OF_USE;
    if (withheld && terminal->access != ACCESS_NONE)
        return FAIL(error, ERROR_ACCESS_DENIED,
                    "the chip took the MRZ or CAN, but serves only state terminals (status %04X), "
                    "as some identity cards do; present a passport",
                    response.status);
    if (withheld)
        return FAIL(error, ERROR_ACCESS_DENIED,
                    "the chip withholds its passport application (status %04X); it may need PACE",
                    response.status);
    return terminal->applet_selected ||
           CHIP_FAULT(error,
                      "the card has no passport application (status %04X); present a "
                      "passport or an identity card with the chip symbol",
                      response.status);
}

static enum pace_result run_pace(struct terminal *terminal, const struct pace_offer *offer,
                                 struct error *error)
{
    for (int run = 1;; run++) {
        enum pace_result result = pace_run(&terminal->card, offer, &terminal->password,
                                           terminal->random, &terminal->sm, &terminal->cam, error);
        if (result == PACE_DONE)
            terminal->access = offer->integrated ? ACCESS_PACE_IM : ACCESS_PACE_GM;
        if (result != PACE_AMBIGUOUS || run == PACE_RUNS_MAX)
            return result;
        if (!reset_card(terminal, error))
            return PACE_FATAL;
    }
}

static bool run_bac(struct terminal *terminal, struct error *error)
{
    if (!terminal_select_applet(terminal, error) ||
        !bac_run(&terminal->card, secret_span(terminal->password.text), terminal->random,
                 &terminal->sm, error))
        return false;
    terminal->access = ACCESS_BAC;
    return true;
}

// Some chips refuse BAC after a failed PACE until they are reset. If BAC fails too, the error is
// that of whichever got as far as trying the password. If our own failure kept one from that, it is
// the cause, since the chip need not offer the other.
static bool fall_back(struct terminal *terminal, enum pace_result pace, struct error *error)
{
    struct error bac_error;
    if (reset_card(terminal, &bac_error) && run_bac(terminal, &bac_error))
        return true;
    if (bac_error.code == ERROR_LINK_LOST || bac_error.code == ERROR_CANCELLED ||
        (pace == PACE_REFUSED && error->code != ERROR_FAILED && terminal->applet_selected &&
         (bac_error.code == ERROR_ACCESS_DENIED || bac_error.code == ERROR_FAILED)))
        *error = bac_error;
    return false;
}

// For a chip whose PACE does not fit the reader. The reader is the cause, unless BAC got as far as
// trying the password.
static bool do_without_pace(struct terminal *terminal, bool may_use_bac, struct error *error)
{
    if (may_use_bac && run_bac(terminal, error))
        return true;
    if (may_use_bac && error->code != ERROR_ACCESS_DENIED && error->code != ERROR_PROTOCOL)
        return false;
    if (may_use_bac && terminal->applet_selected && error->code == ERROR_ACCESS_DENIED)
        return FAIL(error, ERROR_ACCESS_DENIED,
                    "the chip refused BAC, and the %s cannot carry its PACE with 2048-bit DH; "
                    "check the MRZ, or use another reader",
                    terminal->card.narrow_reader);
    return FAIL(error, ERROR_FAILED,
                "the %s cannot carry this document's PACE with 2048-bit DH; use another reader%s",
                terminal->card.narrow_reader,
                may_use_bac ? "" : ", or try the MRZ with the method auto");
}

// A card that is no document at all must not be blamed on the password.
static bool refuse_without_pace(struct terminal *terminal, struct error *error)
{
    if (!terminal_select_applet(terminal, error) && error->code != ERROR_ACCESS_DENIED)
        return false;
    return FAIL(error, ERROR_ACCESS_DENIED,
                "the chip offers no PACE that can be used, and a CAN needs PACE; "
                "give the MRZ, with the method auto");
}

static bool choose_offer(const struct terminal *terminal, bool without_cam,
                         struct pace_offer *offer)
{
    unsigned excluded =
        (terminal->card.narrow_reader ? OFFERS_LONG_KEYS : 0U) | (without_cam ? OFFERS_CAM : 0U);
    return card_access_choose_without(secret_span(terminal->card_access), excluded, offer);
}

// Some chips list CAM, and cannot run it.
static enum pace_result run_offers(struct terminal *terminal, struct pace_offer offer,
                                   struct error *error)
{
    enum pace_result result = run_pace(terminal, &offer, error);
    if (result == PACE_DONE || result == PACE_FATAL || !offer.with_cam ||
        !choose_offer(terminal, true, &offer))
        return result;
    result = reset_card(terminal, error) ? run_pace(terminal, &offer, error) : PACE_FATAL;
    terminal->cam_refused = result == PACE_DONE;
    return result;
}

// 9303-11 4.2. The applet is selected before BAC, but after PACE.
static bool gain_access(struct terminal *terminal, enum access_method method, struct error *error)
{
    bool may_use_bac = method != METHOD_PACE && terminal->password.kind == PASSWORD_MRZ;
    struct pace_offer offer;
    if (method == METHOD_BAC || !terminal->card_access ||
        !card_access_choose(secret_span(terminal->card_access), &offer))
        return may_use_bac ? run_bac(terminal, error) : refuse_without_pace(terminal, error);
    if (!choose_offer(terminal, terminal->cam_refused, &offer))
        return do_without_pace(terminal, may_use_bac, error);
    enum pace_result result = run_offers(terminal, offer, error);
    if (result == PACE_DONE)
        return (terminal->wants_card_security && terminal->cam.number) ||
               terminal_select_applet(terminal, error);
    return result != PACE_FATAL && may_use_bac && fall_back(terminal, result, error);
}

bool terminal_gain_access(struct terminal *terminal, struct error *error)
{
    if (!gain_access(terminal, terminal->method, error)) {
        sm_end(&terminal->sm);
        return false;
    }
    bool longer = terminal->sm.cipher == &cipher_3des && !terminal->card.narrow_reader;
    terminal->read_limit = longer ? READ_LIMIT_3DES : READ_LIMIT_AES;
    return true;
}

static bool regain_access(struct terminal *terminal, struct error *error)
{
    enum access before = terminal->access;
    if (before == ACCESS_FREE) {
        sm_end(&terminal->sm);
        return terminal_select_applet(terminal, error);
    }
    terminal->access = ACCESS_NONE;
    if (gain_access(terminal, before == ACCESS_BAC ? METHOD_BAC : METHOD_PACE, error))
        return true;
    terminal->access = before;
    sm_end(&terminal->sm);
    return false;
}

bool terminal_reopen(struct terminal *terminal, struct error *error)
{
    sm_end(&terminal->sm);
    return reset_card(terminal, error) && regain_access(terminal, error);
}

enum restart terminal_take_restart(struct terminal *terminal, const struct error *error)
{
    enum restart restart = terminal->card.restart;
    terminal->card.restart = RESTART_NONE;
    return error->code == ERROR_LINK_LOST ? restart : RESTART_NONE;
}

bool terminal_recover(struct terminal *terminal, struct error *error)
{
    // Before there is access, it is the opening that begins again.
    if (terminal->access == ACCESS_NONE || terminal_take_restart(terminal, error) == RESTART_NONE)
        return false;
    if (regain_access(terminal, error))
        return true;
    if (error->code == ERROR_ACCESS_DENIED || error->code == ERROR_PROTOCOL)
        error_format(error, ERROR_LINK_LOST,
                     "the document stopped answering, and the card that is there now gives no "
                     "access; lay the document on the reader again, and keep it still");
    return false;
}

void terminal_close(struct terminal *terminal)
{
    sm_end(&terminal->sm);
    secret_clear(&terminal->password.text);
    secret_clear(&terminal->card_access);
    secret_clear(&terminal->card_security);
    cam_answer_clear(&terminal->cam);
}

bool terminal_is_secure(const struct terminal *terminal)
{
    return terminal->sm.cipher != NULL || terminal->access == ACCESS_FREE;
}

const char *access_name(enum access access)
{
    static const char *const names[] = {
        [ACCESS_NONE] = "",           [ACCESS_FREE] = "none",       [ACCESS_BAC] = "bac",
        [ACCESS_PACE_GM] = "pace-gm", [ACCESS_PACE_IM] = "pace-im",
    };
    return names[access];
}

bool terminal_parse_command(struct span octets, struct apdu *command, struct error *error)
{
    if (octets.size > APDU_MAX ||
        (apdu_parse(octets, command) && command->data.size > PROTECTED_DATA_MAX))
        return FAIL(error, ERROR_TOO_LARGE, "a command holds at most %d octets of data; split it",
                    PROTECTED_DATA_MAX);
    if (!apdu_parse(octets, command))
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "this is no APDU; give CLA, INS, P1 and P2, and lengths that match the data");
    return !(command->cla & CLA_SECURE_MESSAGING) ||
           FAIL(error, ERROR_INVALID_ARGUMENT,
                "the class %02X asks for secure messaging, which the daemon adds; give the plain "
                "command",
                command->cla);
}

// Only the user knows whether a command may be repeated, and what it needs to go before it.
static bool send_users_command(struct terminal *terminal, const struct apdu *command,
                               struct response *response, struct error *error)
{
    bool steered = terminal->steered;
    terminal->steered = true;
    if (terminal_exchange(terminal, command, response, error))
        return true;
    bool sent = terminal->card.restart == RESTART_IN_COMMAND;
    if (!terminal_recover(terminal, error))
        return false;
    if (!sent && !steered)
        return terminal_exchange(terminal, command, response, error);
    return FAIL(error, ERROR_FAILED,
                "the chip was reset to go on at 106 kbit/s, and %s; the document is still open, so "
                "select the file again and repeat the command",
                sent ? "may or may not have carried out the command" : "did not get the command");
}

struct secret *terminal_transmit(struct terminal *terminal, const struct apdu *command,
                                 struct error *error)
{
    AUTO_RESPONSE response = {0};
    bool answered = send_users_command(terminal, command, &response, error);
    terminal->applet_selected &= command->ins != INS_SELECT;
    if (!answered) {
        if (terminal->card.narrow_reader && command->le > READ_LIMIT_AES &&
            error->code == ERROR_PROTOCOL && response.status == 0)
            error_format(error, ERROR_FAILED,
                         "the %s cut the chip's answer short; ask for at most %d octets, or use "
                         "another reader",
                         terminal->card.narrow_reader, READ_LIMIT_AES);
        return NULL;
    }
    struct secret *whole = secret_new(response.data->size + 2);
    struct writer writer = secret_writer(whole);
    writer_put(&writer, secret_span(response.data));
    writer_uint(&writer, 2, response.status);
    return whole;
}
