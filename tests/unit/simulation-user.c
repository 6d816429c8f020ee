// An honest but erratic user, who checks all that its entity tells it.
#include "unit/simulation.h"

static void on_turn(void *context)
{
    struct user *user = context;
    struct simulation *simulation = user->simulation;
    struct machine *machine = &user->entity->machine;
    struct error error;
    if (machine->run.offer_held) {
        if (one_in(simulation, 3) || simulation->now - user->entity->offer_at > OFFER_HOLD_US / 2)
            REQUIRE(simulation, machine_accept(machine, test_psak, &error), error.text);
    } else if (user->invokes && machine_can_invoke(machine)) {
        enum service service = one_in(simulation, 6) ? SERVICE_SSE : SERVICE_SCH;
        REQUIRE(simulation, machine_invoke(machine, service, user->invokes, test_psak, &error),
                error.text);
        user->invokes = NULL;
    }
}

static bool is_full(void *context)
{
    const struct user *user = context;
    return user->unread >= user->capacity;
}

static void on_established(void *context)
{
    struct user *user = context;
    const struct service_run *run = &user->entity->machine.run;
    memcpy(user->binding, run->binding, BINDING_SIZE);
    user->keys = run->keying.keys;
    g_array_set_size(user->sent, 0);
    user->received = 0;
    user->out_of_step = false;
}

// PID 1 cannot tell that a message of each side was suppressed at one SN, or that the last four
// octets of a nonce were changed. Either makes later messages garbage under a good MAC.
static bool meets_weakness_of_pid1(const struct user *user, const struct sent_message *due)
{
    const struct service_run *run = &user->entity->machine.run;
    if (!user->simulation->meddled || run->keying.suite->pid != 1)
        return false;
    for (guint i = 0; due->sn < run->snv && i < user->sent->len; i++)
        if (g_array_index(user->sent, struct sent_message, i).sn == due->sn)
            return true;
    return memcmp(user->binding, user->peer->binding, BINDING_SIZE) != 0;
}

static void on_received(void *context, struct secret *given)
{
    struct user *user = context;
    struct simulation *simulation = user->simulation;
    AUTO_SECRET *message = given;
    user->unread++;
    REQUIRE(simulation, user->received < user->peer->sent->len,
            "a message was delivered that was never sent");
    const struct sent_message *due =
        &g_array_index(user->peer->sent, struct sent_message, user->received++);
    user->out_of_step = user->out_of_step || meets_weakness_of_pid1(user, due);
    simulation->tally->out_of_step += user->out_of_step;
    simulation->tally->delivered++;
    g_autoptr(GBytes) content = g_bytes_new_static(message->data, message->size);
    REQUIRE(simulation, user->out_of_step || g_bytes_equal(content, due->content),
            "a wrong or reordered message was delivered");
}

static void on_sent(void *context, void *tag, const struct error *failure)
{
    struct user *user = context;
    struct simulation *simulation = user->simulation;
    g_autoptr(GBytes) head = g_queue_pop_head(&user->queued);
    REQUIRE(simulation, head && (tag ? tag == head : user->head_begun),
            "a message was reported out of order");
    REQUIRE(simulation, failure || simulation->meddled || user->peer->received == user->sent->len,
            "a message was reported as sent, but not delivered");
    simulation->tally->dropped_messages += failure != NULL;
    user->head_begun = false;
}

static void on_ended(void *context, const struct error *reason, bool refused)
{
    static const struct derived_keys none;
    struct user *user = context;
    struct simulation *simulation = user->simulation;
    bool failed = reason->code == ERROR_PROTOCOL || reason->code == ERROR_PEER;
    REQUIRE(simulation, !failed || simulation->meddled, reason->text);
    REQUIRE(simulation, user->queued.length == 0, "a queued message was never reported");
    simulation->tally->failed_services += failed;
    user->terminates = false;

    const uint8_t *keys[] = {user->keys.skeyseed, user->keys.mk, user->keys.k};
    for (size_t i = 0; i < G_N_ELEMENTS(keys) && memcmp(&user->keys, &none, sizeof none) != 0; i++)
        REQUIRE(simulation, !memmem(user->entity, sizeof *user->entity, keys[i], AES128_KEY),
                "a key outlasts its service");
    user->keys = none;
}

void require_no_key_in_idle(const struct user *user)
{
    static const uint8_t zeros[sizeof(struct service_run)];
    const struct machine *machine = &user->entity->machine;
    const struct keying *keying = &machine->run.keying;
    if (machine->run.state != STATE_IDLE)
        return;
    // A held ACT_REQ or an owed ERROR leaves public values there.
    const struct span wiped[] = {
        SPAN(&machine->run, machine_can_invoke(machine) ? sizeof machine->run : 0),
        SPAN(&keying->keys, sizeof keying->keys),
        SPAN(&keying->channel, sizeof keying->channel),
        SPAN_OF(keying->handshake.private_key),
        SPAN_OF(keying->handshake.psak),
    };
    for (size_t i = 0; i < G_N_ELEMENTS(wiped); i++)
        REQUIRE(user->simulation, memcmp(wiped[i].data, zeros, wiped[i].size) == 0,
                "Idle holds a key");
}

static void clear_sent_message(void *message)
{
    g_bytes_unref(((struct sent_message *)message)->content);
}

void user_arrive(struct user *user, const struct general_bytes *own,
                 const struct general_bytes *peer)
{
    static const struct entity_user callbacks = {on_turn,     is_full, on_established,
                                                 on_received, on_sent, on_ended};
    user->entity = entity_new(own, peer, &user->simulation->random, &callbacks, user);
    user->capacity = 1 + below(user->simulation, 4);
    user->pdu = g_byte_array_new();
    user->sent = g_array_new(FALSE, FALSE, sizeof(struct sent_message));
    g_array_set_clear_func(user->sent, clear_sent_message);
}

void user_leave(struct user *user)
{
    entity_free(user->entity, &(struct error){.code = ERROR_LINK_LOST});
    g_byte_array_unref(user->pdu);
    g_array_unref(user->sent);
}

static void send_something(struct user *user)
{
    struct simulation *simulation = user->simulation;
    size_t size = below(simulation, one_in(simulation, 8) ? 700 : 48);
    AUTO_SECRET *message = secret_new(size);
    ck_assert(random_fill(&simulation->random, message->data, size));
    g_autoptr(GBytes) content = g_bytes_new(message->data, size);
    struct error error;
    if (entity_send(user->entity, secret_span(message), content, &error))
        g_queue_push_tail(&user->queued, g_steal_pointer(&content));
}

static void withdraw_something(struct user *user)
{
    unsigned place = below(user->simulation, user->queued.length);
    entity_withdraw(user->entity, g_queue_peek_nth(&user->queued, place));
    if (place > 0 || !user->head_begun)
        g_bytes_unref(g_queue_pop_nth(&user->queued, place));
}

void user_act(struct user *user)
{
    struct simulation *simulation = user->simulation;
    struct error error;
    if (one_in(simulation, 8))
        user->invokes = suite_at((int)below(simulation, (unsigned)suite_count()));
    if (one_in(simulation, 3) && user->queued.length < 8)
        send_something(user);
    if (one_in(simulation, 20) && user->queued.length > 0)
        withdraw_something(user);
    if (one_in(simulation, 150) && entity_terminate(user->entity, &error))
        user->terminates = true;
    if (one_in(simulation, 200))
        user->asleep_until = simulation->now + below(simulation, 2 * TERMINATE_BLOCKED_US);
    if (one_in(simulation, 2) && user->unread > 0 && simulation->now >= user->asleep_until)
        user->unread--;
}
