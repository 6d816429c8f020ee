#include "daemon/peers/pairer.h"

#include "daemon/keys/key-draft.h"
#include "daemon/keys/key-methods.h"
#include "nfcsec/pairing.h"

#define STEP_LIMIT SECONDS(10)
#define ANSWER_LIMIT SECONDS(120)

struct pairer {
    struct session *session;
    struct pairing pairing;
    struct key_draft draft;
    struct call *call; // Pair until there are digits, later Confirm
    struct timer limit;
    bool answered;
    bool yes_delivered;
    bool deaf;            // the peer has said no or erred, or nobody waits for digits
    struct error failure; // the first
};

// The call is answered once the session has closed.
static void give_up(struct pairer *pairer, const struct error *why)
{
    if (pairer->failure.code == ERROR_NONE)
        pairer->failure = *why;
    pairer->deaf |= pairer->pairing.awaited != PAIRING_ANSWER;
    timer_clear(&pairer->limit);
    session_terminate(pairer->session, why);
}

static void send_message(struct pairer *pairer, const struct writer *message, void *tag)
{
    struct error error;
    if (message->size > 0 && pairer->session->entity &&
        !entity_send(pairer->session->entity, writer_span(message), tag, &error))
        give_up(pairer, &error);
}

static void send_answer(struct pairer *pairer, bool yes)
{
    uint8_t octets[PAIRING_MESSAGE_MAX];
    struct writer message = WRITER_ON(octets);
    pairing_write_answer(yes, &message);
    send_message(pairer, &message, yes ? pairer : NULL);
}

static void on_too_late(void *user)
{
    struct pairer *pairer = user;
    const char *text =
        pairer->pairing.awaited != PAIRING_ANSWER
            ? "the other device said nothing for 10 s, and may be running \"pipe\"; pair on both"
        : pairer->answered
            ? "the other side did not answer within 120 s; no key is stored, so pair again"
            : "the digits were not confirmed within 120 s; no key is stored, so pair again";
    struct error error;
    error_format(&error, ERROR_TIMEOUT, "%s", text);
    give_up(pairer, &error);
}

// The usual remedy, another touch, does not bring a pairing back.
static void fail_as_cut_off(struct call *call, const struct error *reason)
{
    struct error error;
    error_format(&error, reason->code,
                 "%.*s; no key is stored, so pair again and keep the devices together",
                 (int)strcspn(reason->text, ";"), reason->text);
    call_fail(call, &error);
}

static void answer_call(struct pairer *pairer, struct call *call)
{
    const struct error *reason = &pairer->session->close_reason;
    if (pairer->draft.stored)
        call_succeed(call);
    else if (pairer->draft.problem.code != ERROR_NONE)
        call_fail(call, &pairer->draft.problem);
    else if (pairer->failure.code != ERROR_NONE)
        call_fail(call, &pairer->failure);
    else if (reason->code == ERROR_LINK_LOST || reason->code == ERROR_TERMINATED)
        fail_as_cut_off(call, reason);
    else
        call_fail(call, reason);
}

// Once both have said yes the peer stores the key, so nothing that happens here may prevent it.
static void settle(struct pairer *pairer)
{
    if (pairer->draft.busy)
        return;
    if (pairer->draft.path && pairer->yes_delivered && pairer->pairing.peer_agrees) {
        timer_clear(&pairer->limit);
        key_draft_commit(&pairer->draft);
        session_terminate(pairer->session, NULL);
    } else if (!pairer->session->entity) {
        timer_clear(&pairer->limit);
        key_draft_clear(&pairer->draft);
        WIPE(pairer->pairing);
        if (pairer->call)
            answer_call(pairer, g_steal_pointer(&pairer->call));
    }
}

static void on_disk_done(void *user)
{
    struct pairer *pairer = user;
    if (!pairer->yes_delivered) {
        send_answer(pairer, pairer->draft.path != NULL);
        if (!pairer->draft.path)
            give_up(pairer, &pairer->draft.problem);
    }
    settle(pairer);
}

static void reply_with_digits(struct pairer *pairer)
{
    struct call *call = g_steal_pointer(&pairer->call);
    sd_bus_message *reply = bus_new_reply(call->message);
    sd_bus_message_append(reply, "o", pairer->session->object->path);
    sd_bus_message_open_container(reply, 'a', "{sv}");
    session_append_info(pairer->session, reply);
    sd_bus_message_append(reply, "{sv}", "digits", "s", pairer->pairing.digits);
    sd_bus_message_close_container(reply);
    bus_send(reply);
    call_free(call);
}

static void on_received(void *user, struct span message)
{
    struct pairer *pairer = user;
    bool has_digits = pairer->pairing.awaited == PAIRING_ANSWER;
    if (pairer->deaf)
        return;
    uint8_t octets[PAIRING_MESSAGE_MAX];
    WIPE_ON_EXIT(octets);
    struct writer output = WRITER_ON(octets);
    struct error error;
    if (!pairing_receive(&pairer->pairing, message, &output, &error)) {
        pairer->deaf = true;
        give_up(pairer, &error);
        return;
    }
    send_message(pairer, &output, NULL);
    if (has_digits) {
        settle(pairer);
    } else if (pairer->pairing.awaited == PAIRING_ANSWER) {
        reply_with_digits(pairer);
        timer_start(&pairer->limit, ANSWER_LIMIT, on_too_late, pairer);
    } else {
        timer_start(&pairer->limit, STEP_LIMIT, on_too_late, pairer);
    }
}

static void on_delivered(void *user, const void *tag)
{
    struct pairer *pairer = user;
    if (tag != pairer)
        return;
    pairer->yes_delivered = true;
    settle(pairer);
}

static void on_closed(void *pairer)
{
    settle(pairer);
}

// A person who is slow to answer must still learn why it ended.
static bool is_needed(const void *user, bool recent)
{
    const struct pairer *pairer = user;
    return pairer->draft.busy || (!pairer->answered && recent);
}

static const struct session_agent agent = {on_received, on_delivered, on_closed, is_needed};

static void abandon(void *user, struct call *call, const struct error *why)
{
    struct pairer *pairer = user;
    pairer->call = NULL;
    call_fail(call, why);
    give_up(pairer, why);
}

void pairer_start(struct session *session, struct call *call, const char *name, bool replace)
{
    struct pairer *pairer = g_new(struct pairer, 1);
    *pairer = (struct pairer){
        .session = session,
        .draft = {.set = keys_of(call->uid),
                  .replace = replace,
                  .done = on_disk_done,
                  .user = pairer},
        .call = call,
    };
    g_strlcpy(pairer->draft.key.name, name, sizeof pairer->draft.key.name);
    session->agent = &agent;
    session->agent_data = pairer;
    call_hand_over(call, abandon, pairer);
    timer_start(&pairer->limit, STEP_LIMIT, on_too_late, pairer);

    const struct service_run *run = &session->entity->machine.run;
    uint8_t octets[PAIRING_MESSAGE_MAX];
    struct writer output = WRITER_ON(octets);
    struct error error;
    if (pairing_start(&pairer->pairing, run->keying.own, run->binding, &random_system, &output,
                      &error))
        send_message(pairer, &output, NULL);
    else
        give_up(pairer, &error);
}

static bool check_question_is_open(const struct session *session, struct error *error)
{
    const struct pairer *pairer = session->agent_data;
    if (session->agent != &agent)
        return FAIL(error, ERROR_INVALID_STATE, "the session is no pairing; get one with Pair");
    if (pairer->answered)
        return FAIL(error, ERROR_INVALID_STATE,
                    "the digits have had their answer; ListKeys shows whether a key is stored");
    return !pairer->call ||
           FAIL(error, ERROR_INVALID_STATE, "there are no digits yet; wait for the reply to Pair");
}

int pairer_confirm(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    const struct session *session = user;
    struct pairer *pairer = session->agent_data;
    struct error error;
    int yes = false;
    sd_bus_message_read(message, "b", &yes); // vet_call has seen that this works
    if (!check_question_is_open(session, &error) ||
        !(pairer->call = call_hold(message, NULL, NULL, NULL, &error)))
        return bus_reply_error(message, &error);
    pairer->answered = true;
    if (!yes && session->entity) {
        send_answer(pairer, false);
        give_up(pairer, &(struct error){ERROR_DECLINED,
                                        "you did not confirm the digits; no key is stored"});
    } else if (session->entity && pairer->failure.code == ERROR_NONE) {
        memcpy(pairer->draft.key.octets, pairer->pairing.key, sizeof pairer->pairing.key);
        pairer->draft.key.size = sizeof pairer->pairing.key;
        timer_start(&pairer->limit, ANSWER_LIMIT, on_too_late, pairer);
        key_draft_write(&pairer->draft);
    }
    settle(pairer);
    return 1;
}
