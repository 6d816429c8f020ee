#include "nfcsec/machine.h"

#include "base/hex.h"
#include "crypto/compare.h"

#include <stdarg.h>

enum {
    PEER_TEXT_MAX = 64
};

#define TRY_AGAIN "try again, and if it recurs suspect the peer or a device in between"
#define USED_UP "the channel has used up its sequence numbers; open a new one"

// The token goes to the peer, so it never says which cryptographic check failed.
static const struct {
    const char *token;
    const char *remedy;
} faults[] = {
    [FAULT_MALFORMED] = {"malformed", TRY_AGAIN},
    [FAULT_UNEXPECTED] = {"unexpected", TRY_AGAIN},
    [FAULT_UNSUPPORTED_SUITE] = {"unsupported-suite", "choose a suite that both ends have"},
    [FAULT_CHECK_FAILED] = {"check-failed", TRY_AGAIN},
    [FAULT_SEQUENCE] = {"bad-sequence", TRY_AGAIN},
    [FAULT_NOT_ACCEPTED] = {"not-accepted",
                            "a call for the same service and suite must wait on both ends"},
    [FAULT_STALLED] = {"stalled", TRY_AGAIN},
    [FAULT_OVERRUN] = {"overrun", TRY_AGAIN},
    [FAULT_INTERNAL] = {"internal", "check the OpenSSL installation on this device"},
};

// 13157-1 A.4: the handshake PDU that each state waits for. The one after it is the answer.
static const enum pdu_type awaited[] = {
    [STATE_IDLE] = PDU_ACT_REQ,
    [STATE_SELECT] = PDU_ACT_RES,
    [STATE_ESTABLISHED_SENDER] = PDU_VFY_RES,
    [STATE_ESTABLISHED_RECIPIENT] = PDU_VFY_REQ,
};

static const struct machine_event no_event = {.kind = EVENT_NONE};

void machine_init(struct machine *machine, const struct random_source *random,
                  const uint8_t own_nfcid3[NFCID3_SIZE], const uint8_t peer_nfcid3[NFCID3_SIZE])
{
    *machine = (struct machine){.random = random};
    memcpy(machine->own_nfcid3, own_nfcid3, NFCID3_SIZE);
    memcpy(machine->peer_nfcid3, peer_nfcid3, NFCID3_SIZE);
}

// 13157-1 clause 10
void machine_reset(struct machine *machine)
{
    WIPE(machine->run);
}

static const char *remedy_for(const struct service_run *run, enum fault fault)
{
    const struct suite *suite = run->keying.suite;
    if (fault == FAULT_CHECK_FAILED && suite && suite->uses_psak &&
        run->state < STATE_CONFIRMED_SSE)
        return "check that both ends hold the same pre-shared key";
    return faults[fault].remedy;
}

void machine_fault(struct machine *machine, enum fault fault, const char *cause, ...)
{
    struct service_run *run = &machine->run;
    if (run->fault != FAULT_NONE)
        return;
    va_list arguments;
    va_start(arguments, cause);
    g_autofree char *text = g_strdup_vprintf(cause, arguments);
    va_end(arguments);
    run->fault = fault;
    // Programs take protocol-error for a bad peer or a wrong key.
    error_format(&run->fault_report, fault == FAULT_INTERNAL ? ERROR_FAILED : ERROR_PROTOCOL,
                 "%s; %s", text, remedy_for(run, fault));
}

static void fail_check(struct machine *machine, enum pdu_type type, bool refuted)
{
    if (refuted)
        machine_fault(machine, FAULT_CHECK_FAILED, "the peer's %s failed a cryptographic check",
                      pdu_type_name(type));
    else
        machine_fault(machine, FAULT_INTERNAL, "OpenSSL failed to process %s", pdu_type_name(type));
}

// A fault that we found first stays the reason, even if the peer ends the service before we can.
static struct machine_event end_service(struct machine *machine, const struct error *reason,
                                        bool peer_refuses)
{
    const struct service_run *run = &machine->run;
    struct machine_event event = {
        .kind = EVENT_ENDED,
        .reason = run->fault != FAULT_NONE ? run->fault_report : *reason,
        .refused = run->fault != FAULT_NONE ? run->fault == FAULT_NOT_ACCEPTED
                                            : peer_refuses && run->state < STATE_CONFIRMED_SSE,
    };
    machine_reset(machine);
    return event;
}

static void begin_service(struct machine *machine, enum service service, const struct suite *suite,
                          enum side own)
{
    struct keying *keying = &machine->run.keying;
    *keying = (struct keying){
        .suite = suite,
        .random = machine->random,
        .take_spare = machine->take_spare,
        .service = service,
        .own = own,
    };
    memcpy(keying->nfcid3[own], machine->own_nfcid3, NFCID3_SIZE);
    memcpy(keying->nfcid3[other_side(own)], machine->peer_nfcid3, NFCID3_SIZE);
}

static void record(struct service_run *run, struct span pdu)
{
    struct writer transcript = {run->transcript, sizeof run->transcript, run->transcript_size};
    writer_put(&transcript, pdu);
    run->transcript_size = transcript.size;
}

static struct machine_event confirm(struct machine *machine)
{
    static const char label[] = "nfcsec-binding-1";
    struct service_run *run = &machine->run;
    struct keying *keying = &run->keying;
    if (!digest_sha256(JOINED(SPAN(label, strlen(label)), SPAN_OF(keying->nfcid3[SIDE_A]),
                              SPAN_OF(keying->nfcid3[SIDE_B]),
                              SPAN(run->transcript, run->transcript_size)),
                       run->binding) ||
        (keying->service == SERVICE_SCH && !keying->suite->start_channel(keying))) {
        machine_fault(machine, FAULT_INTERNAL, "OpenSSL failed to derive the keys");
        return no_event;
    }
    WIPE(keying->handshake);
    run->state = keying->service == SERVICE_SCH ? STATE_CONFIRMED_SCH : STATE_CONFIRMED_SSE;
    return (struct machine_event){.kind = EVENT_ESTABLISHED};
}

static struct machine_event receive_error(struct machine *machine, struct span payload)
{
    char text[PEER_TEXT_MAX + 1] = "";
    for (size_t i = 0; i < MIN(payload.size, PEER_TEXT_MAX) && payload.data[i]; i++)
        text[i] = (char)(g_ascii_isprint(payload.data[i]) ? payload.data[i] : '?');

    const char *remedy = "see the peer's log, then try again";
    for (enum fault fault = FAULT_NONE + 1; fault < G_N_ELEMENTS(faults); fault++)
        if (strcmp(text, faults[fault].token) == 0)
            remedy = fault == FAULT_INTERNAL ? "check the OpenSSL installation on the peer"
                                             : remedy_for(&machine->run, fault);
    struct error reason;
    error_format(&reason, ERROR_PEER, "the peer reported the error \"%s\"; %s", text, remedy);
    return end_service(machine, &reason, strcmp(text, faults[FAULT_NOT_ACCEPTED].token) == 0);
}

static struct machine_event end_by_tmn(struct machine *machine, const char *cause,
                                       bool peer_refuses)
{
    struct error reason;
    error_format(&reason, ERROR_TERMINATED, "%s", machine->run.snv == SN_MAX ? USED_UP : cause);
    return end_service(machine, &reason, peer_refuses);
}

static struct machine_event receive_tmn(struct machine *machine)
{
    const struct service_run *run = &machine->run;
    // Departs from 13157-1 12.1: after an ERROR of ours, the peer's TMN finds us in Idle.
    if (run->state == STATE_IDLE && !run->offer_held && !machine_owes_pdu(machine))
        return no_event;
    return end_by_tmn(machine, "the peer ended the service", true);
}

static struct machine_event receive_step(struct machine *machine, const struct pdu *pdu,
                                         struct span octets)
{
    struct service_run *run = &machine->run;
    if (pdu->type == PDU_ACT_REQ) {
        const struct suite *suite = suite_find(pdu->pid);
        run->offered_pid = pdu->pid;
        if (!suite) {
            machine_fault(machine, FAULT_UNSUPPORTED_SUITE, "the peer asked for suite %u",
                          pdu->pid);
            return no_event;
        }
        begin_service(machine, pdu->service, suite, SIDE_B);
        run->offer_held = true;
    }

    const struct handshake_step *step = &run->keying.suite->steps[pdu->type];
    struct cursor payload = cursor_over(pdu->payload);
    if (pdu->payload.size != step->size) {
        machine_fault(machine, FAULT_MALFORMED, "the peer's %s has a wrong length",
                      pdu_type_name(pdu->type));
        return no_event;
    }
    run->response_held = run->keyless && pdu->type == PDU_ACT_RES;
    bool refuted = false;
    if (!run->response_held && !step->read(&run->keying, &payload, &refuted)) {
        fail_check(machine, pdu->type, refuted);
        return no_event;
    }
    record(run, octets);
    if (pdu->type == PDU_VFY_RES)
        return confirm(machine);
    run->step_owed = !run->offer_held && !run->response_held;
    return no_event;
}

// 13157-1 12.3
static struct machine_event receive_enc(struct machine *machine, struct span payload)
{
    struct service_run *run = &machine->run;
    struct enc enc;
    if (!pdu_parse_enc(payload, &enc)) {
        machine_fault(machine, FAULT_MALFORMED, "the peer's ENC has a wrong length");
        return no_event;
    }
    AUTO_SECRET *message = secret_new(enc.sealed.size - TAG_SIZE);
    const struct suite *suite = run->keying.suite;
    bool refuted = false;

    if (enc.sn == run->snv) {
        // Departs from 12.3: a message that crossed ours would vanish unnoticed if it were dropped.
        struct span tag = SPAN(enc.sealed.data + message->size, TAG_SIZE);
        if (!run->snv_is_ours || equal_in_constant_time(tag, SPAN_OF(run->own_tag)))
            return no_event;
        if (suite->open(&run->keying, &enc, message->data, &refuted))
            machine_fault(machine, FAULT_SEQUENCE, "a message of the peer's crossed one of ours");
        else if (!refuted)
            fail_check(machine, PDU_ENC, refuted);
    } else if (enc.sn != run->snv + 1) {
        machine_fault(machine, FAULT_SEQUENCE, "the peer sent message %u where %u was due", enc.sn,
                      run->snv + 1);
    } else if (!suite->open(&run->keying, &enc, message->data, &refuted)) {
        fail_check(machine, PDU_ENC, refuted);
    } else {
        run->snv = enc.sn;
        run->snv_is_ours = false;
        run->tmn_owed |= run->snv == SN_MAX; // 13157-2 9.7: both sides end it
        return (struct machine_event){.kind = EVENT_MESSAGE, .message = g_steal_pointer(&message)};
    }
    return no_event;
}

static bool awaits(const struct service_run *run, enum pdu_type type)
{
    if (run->state >= STATE_CONFIRMED_SSE)
        return run->state == STATE_CONFIRMED_SCH && type == PDU_ENC;
    return !run->offer_held && !run->response_held && !run->step_owed &&
           type == awaited[run->state];
}

// 13157-1 12.1
struct machine_event machine_receive(struct machine *machine, struct span octets)
{
    struct service_run *run = &machine->run;
    struct pdu pdu;
    bool well_formed = pdu_parse(octets, &pdu);
    bool right_service = run->state == STATE_IDLE || pdu.service == run->keying.service;

    if (well_formed && pdu.type == PDU_ERROR)
        return receive_error(machine, pdu.payload);
    if (well_formed && right_service && pdu.type == PDU_TMN)
        return receive_tmn(machine);
    if (run->fault != FAULT_NONE)
        return no_event;

    if (!well_formed)
        machine_fault(machine, FAULT_MALFORMED, "the peer sent a malformed PDU");
    else if (!right_service)
        machine_fault(machine, FAULT_UNEXPECTED, "the peer's %s belongs to another service",
                      pdu_type_name(pdu.type));
    else if (!awaits(run, pdu.type))
        machine_fault(machine, FAULT_UNEXPECTED, "the peer sent %s out of order",
                      pdu_type_name(pdu.type));

    // In Idle an ERROR takes its SVC from the PDU that caused it.
    if (run->state == STATE_IDLE)
        run->keying.service = pdu.service;
    if (run->fault != FAULT_NONE) {
        run->offer_held = false;
        return no_event;
    }
    return pdu.type == PDU_ENC ? receive_enc(machine, pdu.payload)
                               : receive_step(machine, &pdu, octets);
}

void machine_work_ahead(struct machine *machine)
{
    struct service_run *run = &machine->run;
    if (run->state == STATE_IDLE || run->state >= STATE_CONFIRMED_SSE)
        return;
    const struct handshake_step *step = &run->keying.suite->steps[awaited[run->state]];
    if (step->prepare)
        step->prepare(&run->keying);
}

struct offer machine_offer(const struct machine *machine)
{
    return (struct offer){machine->run.keying.service, machine->run.offered_pid};
}

bool machine_owes_pdu(const struct machine *machine)
{
    const struct service_run *run = &machine->run;
    return run->fault != FAULT_NONE || run->tmn_owed || run->step_owed;
}

// 13157-1 11.5
static struct machine_event emit_error(struct machine *machine, struct writer *pdu)
{
    const char *token = faults[machine->run.fault].token;
    pdu->size = 0;
    writer_u8(pdu, pdu_sep(machine->run.keying.service, PDU_ERROR));
    writer_put(pdu, SPAN(token, strlen(token) + 1));
    return end_service(machine, &machine->run.fault_report, false);
}

static struct machine_event emit_tmn(struct machine *machine, struct writer *pdu)
{
    writer_u8(pdu, pdu_sep(machine->run.keying.service, PDU_TMN));
    return end_by_tmn(machine, "this side ended the service", false);
}

static struct machine_event emit_step(struct machine *machine, struct writer *pdu)
{
    static const enum machine_state state_after[] = {
        [PDU_ACT_REQ] = STATE_SELECT,
        [PDU_ACT_RES] = STATE_ESTABLISHED_RECIPIENT,
        [PDU_VFY_REQ] = STATE_ESTABLISHED_SENDER,
    };
    struct service_run *run = &machine->run;
    struct keying *keying = &run->keying;
    bool opening = run->state == STATE_IDLE && keying->own == SIDE_A;
    enum pdu_type type = opening ? PDU_ACT_REQ : awaited[run->state] + 1;

    writer_u8(pdu, pdu_sep(keying->service, type));
    if (type == PDU_ACT_REQ)
        writer_u8(pdu, keying->suite->pid);
    if (!keying->suite->steps[type].write(keying, pdu)) {
        machine_fault(machine, FAULT_INTERNAL, "OpenSSL failed to make %s", pdu_type_name(type));
        return emit_error(machine, pdu);
    }
    record(run, writer_span(pdu));
    run->step_owed = false;
    if (type == PDU_VFY_RES)
        return confirm(machine);
    run->state = state_after[type];
    return no_event;
}

struct machine_event machine_emit(struct machine *machine, struct writer *pdu)
{
    if (machine->run.fault != FAULT_NONE)
        return emit_error(machine, pdu);
    if (machine->run.tmn_owed)
        return emit_tmn(machine, pdu);
    return machine->run.step_owed ? emit_step(machine, pdu) : no_event;
}

static bool check_psak(const struct suite *suite, struct span psak, struct error *error)
{
    return !suite->uses_psak || (psak.size >= PSAK_MIN && psak.size <= PSAK_MAX) ||
           FAIL(error, ERROR_INVALID_ARGUMENT, "suite %u needs a key of %d to %d octets",
                suite->pid, PSAK_MIN, PSAK_MAX);
}

static void set_psak(struct keying *keying, struct span psak)
{
    g_assert(psak.size <= PSAK_MAX);
    memcpy(keying->handshake.psak, psak.data, psak.size);
    keying->handshake.psak_size = psak.size;
}

static void owe_first_step(struct service_run *run, struct span psak)
{
    if (run->keying.suite->uses_psak)
        set_psak(&run->keying, psak);
    run->offer_held = false;
    run->offered_pid = 0;
    run->step_owed = true;
}

bool machine_can_invoke(const struct machine *machine)
{
    return machine->run.state == STATE_IDLE && !machine->run.offer_held &&
           !machine_owes_pdu(machine);
}

static bool check_can_invoke(const struct machine *machine, struct error *error)
{
    return machine_can_invoke(machine) ||
           FAIL(error, ERROR_INVALID_STATE, "a service is running; terminate it first");
}

bool machine_invoke(struct machine *machine, enum service service, const struct suite *suite,
                    struct span psak, struct error *error)
{
    if (!check_can_invoke(machine, error) || !check_psak(suite, psak, error))
        return false;
    begin_service(machine, service, suite, SIDE_A);
    owe_first_step(&machine->run, psak);
    return true;
}

bool machine_invoke_keyless(struct machine *machine, enum service service,
                            const struct suite *suite, struct error *error)
{
    if (!check_can_invoke(machine, error))
        return false;
    begin_service(machine, service, suite, SIDE_A);
    machine->run.keyless = suite->uses_psak;
    machine->run.step_owed = true;
    return true;
}

bool machine_wants_key(const struct machine *machine)
{
    return machine->run.response_held && !machine_owes_pdu(machine);
}

static bool read_held_response(const struct service_run *run, struct keying *keying,
                               struct span psak, bool *refuted)
{
    const struct handshake_step *step = &keying->suite->steps[PDU_ACT_RES];
    struct cursor payload =
        cursor_over(SPAN(run->transcript + run->transcript_size - step->size, step->size));
    set_psak(keying, psak);
    return step->read(keying, &payload, refuted);
}

bool machine_key_fits(struct machine *machine, struct span psak)
{
    struct keying trial = machine->run.keying;
    WIPE_ON_EXIT(trial);
    bool refuted = false, fits = read_held_response(&machine->run, &trial, psak, &refuted);
    if (!fits && !refuted)
        fail_check(machine, PDU_ACT_RES, refuted);
    return fits;
}

void machine_use_key(struct machine *machine, struct span psak)
{
    struct service_run *run = &machine->run;
    bool refuted = false;
    run->response_held = false;
    if (psak.size == 0)
        machine_fault(machine, FAULT_CHECK_FAILED, "the peer holds none of your keys");
    else if (read_held_response(run, &run->keying, psak, &refuted))
        run->step_owed = true;
    else
        fail_check(machine, PDU_ACT_RES, refuted);
}

bool machine_accept(struct machine *machine, struct span psak, struct error *error)
{
    if (!machine->run.offer_held)
        return FAIL(error, ERROR_INVALID_STATE, "the peer has asked for no service");
    if (!check_psak(machine->run.keying.suite, psak, error))
        return false;
    owe_first_step(&machine->run, psak);
    return true;
}

// 13157-1 12.2 and 13157-2 9.7
bool machine_check_send(const struct machine *machine, size_t size, struct error *error)
{
    if (machine->run.state != STATE_CONFIRMED_SCH)
        return FAIL(error, ERROR_INVALID_STATE,
                    "no secure channel is established; connect with the service \"sch\"");
    if (size > MESSAGE_MAX)
        return FAIL(error, ERROR_TOO_LARGE, "a message holds at most %d octets, not %zu; split it",
                    MESSAGE_MAX, size);
    if (machine->run.snv == SN_MAX)
        return FAIL(error, ERROR_INVALID_STATE, USED_UP);
    return true;
}

bool machine_send(struct machine *machine, struct span message, struct writer *pdu,
                  struct error *error)
{
    struct service_run *run = &machine->run;
    if (!machine_check_send(machine, message.size, error))
        return false;
    if (machine_owes_pdu(machine))
        return FAIL(error, ERROR_INVALID_STATE, "the channel is ending; open a new one");

    run->snv++;
    writer_u8(pdu, pdu_sep(SERVICE_SCH, PDU_ENC));
    writer_uint(pdu, 3, run->snv);
    writer_uint(pdu, 3, (uint32_t)message.size);
    if (!run->keying.suite->seal(&run->keying, run->snv, message, pdu)) {
        pdu->size = 0;
        machine_fault(machine, FAULT_INTERNAL, "OpenSSL failed to encrypt a message");
        *error = run->fault_report;
        return false;
    }
    memcpy(run->own_tag, pdu->data + pdu->size - TAG_SIZE, TAG_SIZE);
    run->snv_is_ours = true;
    run->tmn_owed = run->snv == SN_MAX;
    return true;
}

bool machine_secret(const struct machine *machine, struct span *secret, struct error *error)
{
    if (machine->run.state != STATE_CONFIRMED_SSE)
        return FAIL(error, ERROR_INVALID_STATE,
                    "no shared secret is established; connect with the service \"sse\"");
    *secret = SPAN_OF(machine->run.keying.keys.mk);
    return true;
}

bool machine_terminate(struct machine *machine, struct error *error)
{
    if (machine->run.state == STATE_IDLE)
        return FAIL(error, ERROR_INVALID_STATE, "no service is running, so none can be ended");
    machine->run.tmn_owed = true;
    return true;
}

void binding_fingerprint(const uint8_t binding[BINDING_SIZE], char text[FINGERPRINT_SIZE])
{
    for (size_t group = 0; group < FINGERPRINT_SIZE / 5; group++) {
        if (group > 0)
            text[5 * group - 1] = ' ';
        hex_encode(SPAN(binding + 2 * group, 2), text + 5 * group);
    }
}
