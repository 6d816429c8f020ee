// The protocol machine of 13157-1 for one remote device: whole PDUs in and out, no I/O, no clock.
//
// A request or an arriving PDU only makes a PDU *owed*. It is made, and the state changes, when
// machine_emit is called at the moment that it can go out.
#pragma once

#include "base/error.h"
#include "base/secret.h"
#include "crypto/digest.h"
#include "nfcsec/keying.h"

// 13157-1 clause 10
enum machine_state {
    STATE_IDLE,
    STATE_SELECT,
    STATE_ESTABLISHED_SENDER,
    STATE_ESTABLISHED_RECIPIENT,
    STATE_CONFIRMED_SSE,
    STATE_CONFIRMED_SCH,
};

// Why we send ERROR.
enum fault {
    FAULT_NONE,
    FAULT_MALFORMED,
    FAULT_UNEXPECTED,
    FAULT_UNSUPPORTED_SUITE,
    FAULT_CHECK_FAILED,
    FAULT_SEQUENCE,
    FAULT_NOT_ACCEPTED,
    FAULT_STALLED,
    FAULT_OVERRUN,
    FAULT_INTERNAL,
};

enum {
    TRANSCRIPT_MAX = 512,
    BINDING_SIZE = SHA256_SIZE,
    FINGERPRINT_SIZE = 40, // eight groups of four digits, and the final zero
};

// All zero in Idle, unless an ACT_REQ is held or a PDU is owed.
struct service_run {
    enum machine_state state;
    struct keying keying;
    bool offer_held;     // an ACT_REQ waits for machine_accept
    uint8_t offered_pid; // of the peer's ACT_REQ until it is accepted, also one that we lack
    bool step_owed;      // the next handshake PDU is ours to send
    bool tmn_owed;
    bool keyless;       // invoked by machine_invoke_keyless
    bool response_held; // its ACT_RES ends the transcript, and waits for machine_use_key
    enum fault fault;   // an ERROR is owed
    struct error fault_report;

    uint8_t transcript[TRANSCRIPT_MAX];
    size_t transcript_size;
    uint8_t binding[BINDING_SIZE];

    uint32_t snv;
    bool snv_is_ours; // the last ENC was ours, and ended in own_tag
    uint8_t own_tag[TAG_SIZE];
};

struct machine {
    const struct random_source *random;
    spare_key_pair *take_spare; // NULL unless the user sets it
    uint8_t own_nfcid3[NFCID3_SIZE];
    uint8_t peer_nfcid3[NFCID3_SIZE];
    struct service_run run;
};

// What a peer asks for. A PID of 0 stands for nothing.
struct offer {
    enum service service;
    uint8_t pid;
};

// What the user must be told (13157-1 A.3).
struct machine_event {
    enum {
        EVENT_NONE,
        EVENT_ESTABLISHED,
        EVENT_MESSAGE,
        EVENT_ENDED, // the machine has entered Idle and destroyed its keys
    } kind;
    struct secret *message; // EVENT_MESSAGE; the caller frees it
    struct error reason;    // EVENT_ENDED: terminated, peer-error, protocol-error or failed
    // EVENT_ENDED: nothing went wrong, but a side did not want the service. That is "not-accepted"
    // from either, or the peer's TMN before the handshake is done.
    bool refused;
};

void machine_init(struct machine *machine, const struct random_source *random,
                  const uint8_t own_nfcid3[NFCID3_SIZE], const uint8_t peer_nfcid3[NFCID3_SIZE]);
// Enters Idle without a word to the peer, and destroys the keys.
void machine_reset(struct machine *machine);

struct machine_event machine_receive(struct machine *machine, struct span octets);
// Uses the wait for the peer's PDU, so that receiving it takes less time. It changes no result.
void machine_work_ahead(struct machine *machine);

// The ACT_REQ that is held, or whose ERROR is owed.
struct offer machine_offer(const struct machine *machine);

bool machine_owes_pdu(const struct machine *machine);
// Writes the owed PDU. `pdu` is empty and has room for PDU_MAX.
struct machine_event machine_emit(struct machine *machine, struct writer *pdu);

// The requests of 13157-1 A.2. One that fails changes nothing (12.1).
// `psak` counts only for a suite that uses one.

bool machine_can_invoke(const struct machine *machine);
MUST_USE bool machine_invoke(struct machine *machine, enum service service,
                             const struct suite *suite, struct span psak, struct error *error);
// For a Sender that does not know which key the peer holds: ACT_REQ needs none, and ACT_RES tells.
MUST_USE bool machine_invoke_keyless(struct machine *machine, enum service service,
                                     const struct suite *suite, struct error *error);
// Whether that ACT_RES has come. Only then may the next two be called.
bool machine_wants_key(const struct machine *machine);
bool machine_key_fits(struct machine *machine, struct span psak);
// Goes on with this key. An empty one says that none fits.
void machine_use_key(struct machine *machine, struct span psak);
// Takes the held ACT_REQ, whose service and suite are in run.keying. One with bad content can be
// taken too, until its ERROR goes out: that is how the user who waited for it hears of it.
MUST_USE bool machine_accept(struct machine *machine, struct span psak, struct error *error);
// Whether a message of this size may be sent, now or after the PDUs that are owed.
MUST_USE bool machine_check_send(const struct machine *machine, size_t size, struct error *error);
// Writes the ENC, which must go out at once. Fails while a PDU is owed.
MUST_USE bool machine_send(struct machine *machine, struct span message, struct writer *pdu,
                           struct error *error);
// The span is valid until the machine is next called.
MUST_USE bool machine_secret(const struct machine *machine, struct span *secret,
                             struct error *error);
MUST_USE bool machine_terminate(struct machine *machine, struct error *error);

// Makes an ERROR owed for a cause that the machine cannot see. `cause` is for our own user.
void machine_fault(struct machine *machine, enum fault fault, const char *cause, ...)
    G_GNUC_PRINTF(3, 4);

void binding_fingerprint(const uint8_t binding[BINDING_SIZE], char text[FINGERPRINT_SIZE]);
