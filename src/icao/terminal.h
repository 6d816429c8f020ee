// A terminal's session with one document: gaining access, and what can be done then. It does no I/O
// but through `struct card`, so it runs on whatever thread may wait for that.
#pragma once

#include "crypto/random.h"
#include "icao/files.h"
#include "icao/pace-cam.h"
#include "icao/secure-messaging.h"

enum access_method {
    METHOD_AUTO,
    METHOD_PACE,
    METHOD_BAC,
};

enum access {
    ACCESS_NONE, // not yet gained: commands go unprotected
    ACCESS_FREE, // the chip has no access control
    ACCESS_BAC,
    ACCESS_PACE_GM,
    ACCESS_PACE_IM,
};

// The user fills in the first four members, and the rest is zero.
enum {
    // With protection, these still fit a short response. The first fits a narrow reader too.
    READ_LIMIT_AES = 223,
    READ_LIMIT_3DES = 231,
};

struct terminal {
    struct card card;
    const struct random_source *random;
    struct password password; // owned; kept because some chips drop the session on a long read
    enum access_method method;

    enum access access;
    struct secure_messaging sm;
    struct secret *card_access; // NULL if the chip has none
    struct cam_answer cam;
    bool cam_refused;
    bool wants_card_security;     // so after CAM, it stays in the master file
    struct secret *card_security; // NULL unless the chip ran CAM, and gave the file
    bool applet_selected;
    bool steered;      // the user has sent commands of their own, and may rely on their effect
    size_t read_limit; // the longest read that this chip is known not to refuse
};

// By what `card_access` offers.
MUST_USE bool terminal_gain_access(struct terminal *terminal, struct error *error);
// Wipes it.
void terminal_close(struct terminal *terminal);
// False once an error has ended the secure session. A chip without access control needs none.
bool terminal_is_secure(const struct terminal *terminal);
const char *access_name(enum access access);

// Checks that a user's command can be protected.
MUST_USE bool terminal_parse_command(struct span octets, struct apdu *command, struct error *error);
// Returns the plain response with its status word.
MUST_USE struct secret *terminal_transmit(struct terminal *terminal, const struct apdu *command,
                                          struct error *error);

// For reading.c. Protected once access has been gained, and never again unprotected.
MUST_USE bool terminal_exchange(struct terminal *terminal, const struct apdu *command,
                                struct response *response, struct error *error);
MUST_USE bool terminal_select_applet(struct terminal *terminal, struct error *error);
// Resets the card, and gains access in the same way as before.
MUST_USE bool terminal_reopen(struct terminal *terminal, struct error *error);
// After a failure: whether it was only a restart of the card. Each is told once.
MUST_USE enum restart terminal_take_restart(struct terminal *terminal, const struct error *error);
// After a failure: true if it was a restart, and access has been gained anew. No file is selected.
MUST_USE bool terminal_recover(struct terminal *terminal, struct error *error);
