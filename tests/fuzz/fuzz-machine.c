// Two protocol machines, taken to any state of any suite. The input then changes their PDUs, adds
// its own, and uses one side's keys to get wrong content past the other's MAC.
#include "fuzz/fuzz.h"
#include "nfcsec/machine.h"

enum action {
    RELAY,
    RELAY_CHANGED,
    RELAY_RESEALED,
    INJECT,
    SEND,
    SEND_CHANGED,
    SEND_WITH_ANY_SN,
    INVOKE,
    TERMINATE,
    SKIP_TO_LAST_SNS,
    ACTION_COUNT,
};

enum {
    ACTIONS_MAX = 24,
    // In PID 4's ACT_RES and VFY_REQ.
    TOKEN_OFFSET = 1 + 2 * NONCE_MAX,
    TOKEN_ECHOES = 2 * NONCE_MAX + 2 * (3 + NFCID3_SIZE),
    TOKEN_PLAIN = TOKEN_ECHOES + ZSEED_SIZE,
};

#define PSAK SPAN("0123456789abcdef", 16)

struct party {
    struct machine machine;
    struct party *peer;
    uint8_t proven_mk[AES128_KEY]; // the one under its last VFY_REQ or VFY_RES
    // Its last ENC.
    struct span enc, message;
    uint8_t counter[AES_BLOCK];
};

static uint8_t pdu_buffer[PDU_MAX];

static void check_event(const struct party *party, const struct machine_event *event)
{
    const struct service_run *run = &party->machine.run;
    if (event->kind == EVENT_ENDED) {
        g_assert_true(all_zero(run, sizeof *run));
        assert_explained(&event->reason);
    } else if (event->kind == EVENT_ESTABLISHED) {
        g_assert_true(same(SPAN_OF(run->keying.keys.mk), SPAN_OF(party->peer->proven_mk)));
        g_assert_true(all_zero(&run->keying.handshake, sizeof run->keying.handshake));
    }
}

static void check_message(const struct party *from, const struct service_run *before,
                          struct span pdu, struct span message)
{
    g_assert_true(before->state == STATE_CONFIRMED_SCH && before->fault == FAULT_NONE);
    g_assert_true(same(pdu, from->enc));
    g_assert_true(draw_number(&(struct cursor){SPAN(pdu.data + 1, 3)}, 3) == before->snv + 1);
    // PID 1's MAC does not cover the counter. The other suites leave it at zero.
    if (same(SPAN_OF(before->keying.channel.counter[other_side(before->keying.own)]),
             SPAN_OF(from->counter)))
        g_assert_true(same(message, from->message));
}

static void deliver(struct party *from, struct span pdu)
{
    struct machine *machine = &from->peer->machine;
    const struct service_run before = machine->run;
    machine_work_ahead(machine);
    struct machine_event event = machine_receive(machine, pdu);
    AUTO_SECRET *message = event.message;
    check_event(from->peer, &event);
    if (pdu.size > 0 && (pdu.data[0] & 0x0f) == PDU_ERROR)
        g_assert_true(event.kind == EVENT_ENDED);
    if (event.kind == EVENT_MESSAGE)
        check_message(from, &before, pdu, secret_span(message));
    if (event.kind == EVENT_ESTABLISHED)
        g_assert_true(before.state == STATE_ESTABLISHED_SENDER && before.fault == FAULT_NONE);
    if (event.kind == EVENT_NONE)
        g_assert_true(machine->run.state == before.state && machine->run.snv == before.snv);
}

// Empty if no PDU is owed.
static struct span emit(struct party *party)
{
    struct machine *machine = &party->machine;
    struct error error;
    if (machine->run.offer_held)
        g_assert_true(machine_accept(machine, PSAK, &error));
    bool owed = machine_owes_pdu(machine), faulted = machine->run.fault != FAULT_NONE;
    struct writer pdu = WRITER_ON(pdu_buffer);
    struct machine_event event = machine_emit(machine, &pdu);
    check_event(party, &event);
    g_assert_true(owed == (pdu.size > 0));
    if (!owed)
        return SPAN_EMPTY;
    struct pdu parsed;
    g_assert_true(pdu_parse(writer_span(&pdu), &parsed) && faulted == (parsed.type == PDU_ERROR));
    if (parsed.type == PDU_VFY_REQ || parsed.type == PDU_VFY_RES)
        memcpy(party->proven_mk, machine->run.keying.keys.mk, AES128_KEY);
    return keep(writer_span(&pdu));
}

// Changes a nonce or an ID inside PID 4's token, under a good tag.
static void deliver_resealed(struct party *from, struct span pdu, struct cursor *input)
{
    const struct keying *keying = &from->machine.run.keying;
    const uint8_t *key = keying->handshake.from_psak.k;
    const uint8_t *iv = keying->handshake.v + (keying->own == SIDE_A ? 0 : AES_BLOCK - GCM_NONCE);
    struct span associated = OCTETS(pdu.data[0], keying->suite->pid);
    uint8_t plain[TOKEN_PLAIN], *token = pdu_buffer + TOKEN_OFFSET;
    memcpy(pdu_buffer, pdu.data, pdu.size);
    g_assert_true(aes_gcm_open(key, iv, associated, SPAN(token, TOKEN_PLAIN + GCM_TAG), plain,
                               &(bool){false}));
    size_t offset = draw_octet(input) % TOKEN_ECHOES;
    plain[offset] ^= draw_octet(input) | 1;
    g_assert_true(aes_gcm_seal(key, iv, associated, SPAN_OF(plain), token));
    deliver(from, keep(SPAN(pdu_buffer, pdu.size)));
    g_assert_true(from->peer->machine.run.fault != FAULT_NONE);
}

static void relay(struct party *from, enum action action, struct cursor *input)
{
    struct span pdu = emit(from);
    if (action == RELAY_RESEALED && pdu.size > TOKEN_OFFSET + TOKEN_PLAIN)
        deliver_resealed(from, pdu, input);
    else if (pdu.size > 0)
        deliver(from, action == RELAY_CHANGED ? draw_change(input, pdu) : pdu);
}

static void send_message(struct party *from, enum action action, struct cursor *input)
{
    struct service_run *run = &from->machine.run;
    struct span message = draw_piece(input);
    if (action == SEND_WITH_ANY_SN && run->state == STATE_CONFIRMED_SCH)
        run->snv = draw_number(input, 3);
    bool possible =
        run->state == STATE_CONFIRMED_SCH && run->snv < SN_MAX && !machine_owes_pdu(&from->machine);
    memcpy(from->counter, run->keying.channel.counter[run->keying.own], AES_BLOCK);
    struct writer pdu = WRITER_ON(pdu_buffer);
    struct error error;
    g_assert_true(machine_send(&from->machine, message, &pdu, &error) == possible);
    from->message = message;
    from->enc = keep(writer_span(&pdu));
    if (possible)
        deliver(from, action == SEND_CHANGED ? draw_change(input, from->enc) : from->enc);
}

static void invoke(struct party *party, uint8_t choice)
{
    const struct suite *suite = suite_find(choice >> 4);
    bool possible = machine_can_invoke(&party->machine);
    struct error error;
    if (suite)
        g_assert_true(machine_invoke(&party->machine, choice & 1, suite, PSAK, &error) == possible);
}

static void act(struct party *party, enum action action, struct cursor *input)
{
    struct service_run *run = &party->machine.run, *peer_run = &party->peer->machine.run;
    struct error error;
    if (action <= RELAY_RESEALED)
        relay(party, action, input);
    else if (action == INJECT)
        deliver(party, draw_piece(input));
    else if (action <= SEND_WITH_ANY_SN)
        send_message(party, action, input);
    else if (action == INVOKE)
        invoke(party, draw_octet(input));
    else if (action == TERMINATE)
        g_assert_true(machine_terminate(&party->machine, &error) == (run->state != STATE_IDLE));
    else if (run->state == STATE_CONFIRMED_SCH && peer_run->state == STATE_CONFIRMED_SCH)
        run->snv = peer_run->snv = SN_MAX - 2;
}

void fuzz(struct cursor *input)
{
    static const uint8_t ids[2][NFCID3_SIZE] = {{0xa}, {0xb}};
    struct party parties[2] = {{.peer = &parties[1]}, {.peer = &parties[0]}};
    for (size_t i = 0; i < 2; i++)
        machine_init(&parties[i].machine, &random_system, ids[i], ids[1 - i]);

    invoke(&parties[0], draw_octet(input));
    bool invoked = machine_owes_pdu(&parties[0].machine);
    size_t steps = draw_octet(input) % (HANDSHAKE_STEPS + 1);
    for (size_t step = 0; step < steps; step++)
        relay(&parties[step % 2], RELAY, input);
    if (invoked && steps == HANDSHAKE_STEPS)
        g_assert_true(parties[0].machine.run.state >= STATE_CONFIRMED_SSE);

    for (int count = 0; count < ACTIONS_MAX && !cursor_at_end(input); count++) {
        uint8_t choice = draw_octet(input);
        act(&parties[choice & 1], (choice >> 1) % ACTION_COUNT, input);
    }
}
