// The device file behind a connection string: libnfc neither locks it nor says why it won't open.
#pragma once

#include "base/span.h"
#include "reader/problem.h"
#include "worker/holder.h"

struct port {
    char *connstring; // for libnfc, with symbolic links resolved
    char *path;       // NULL for a reader that libnfc reaches through libusb
    char *resolved;
    unsigned speed; // as the connection string gives it, or 0
    int lock;

    struct holder holder; // as of the claim
    bool exclusive;
    int watch;           // tells when others open it
    int64_t intruded_at; // when that was last seen
};

MUST_USE bool port_claim(struct port *port, const char *device, struct problem *problem);
// Keeps all but root from opening it. So it must follow nfc_open.
void port_shut_others_out(struct port *port);
void port_release(struct port *port);

// Call it often, so that an old intrusion is not taken for a new one.
void port_watch(struct port *port);
// Whether another program has just opened it.
bool port_was_intruded_on(struct port *port);
// These overwrite `problem` if they know better: for a chip that does not answer at the opening,
// and for one that fails later.
void port_explain_silence(struct port *port, struct problem *problem);
void port_explain_failure(struct port *port, struct problem *problem);
