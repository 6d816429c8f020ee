#include "daemon/peers/session.h"

#include "daemon/bus/call.h"
#include "daemon/bus/handout.h"

#define UNUSED_LIFETIME SECONDS(120)
#define CLOSED_LIFETIME SECONDS(30)
#define UNREAD_LIFETIME SECONDS(120)

static GQueue sessions;

struct session *session_new(struct entity *entity, const char *reader_path)
{
    struct session *session = g_new(struct session, 1);
    *session = (struct session){
        .entity = entity,
        .reader_path = g_strdup(reader_path),
        .frame_size = (uint32_t)entity->link.max_frame,
        .link = {.data = session},
    };
    memcpy(session->peer, entity->machine.peer_nfcid3, NFCID3_SIZE);
    g_queue_push_tail_link(&sessions, &session->link);
    session->object = object_new(OBJECT_SESSION, session, UID_NONE);
    session->published_state = session_state(session);
    object_announce(session->object);
    return session;
}

void session_free(struct session *session)
{
    channel_close(&session->channel);
    while (inbox_first(&session->inbox))
        inbox_drop_first(&session->inbox);
    timer_clear(&session->expiry);
    object_free(session->object);
    g_queue_unlink(&sessions, &session->link);
    g_free(session->agent_data);
    g_free(session->reader_path);
    g_free(session);
}

void sessions_free_all(void)
{
    for (GList *item = sessions.head, *next; item; item = next) {
        next = item->next;
        session_free(item->data);
    }
}

const char *session_state(const struct session *session)
{
    static const char *const names[] = {
        [STATE_IDLE] = "idle",
        [STATE_SELECT] = "select",
        [STATE_ESTABLISHED_SENDER] = "established-sender",
        [STATE_ESTABLISHED_RECIPIENT] = "established-recipient",
        [STATE_CONFIRMED_SSE] = "confirmed-sse",
        [STATE_CONFIRMED_SCH] = "confirmed-sch",
    };
    if (!session->entity)
        return "closed";
    return names[session_is_owned(session) ? session->entity->machine.run.state : STATE_IDLE];
}

struct offer session_offer(const struct session *session)
{
    return session_is_owned(session) ? (struct offer){0} : machine_offer(&session->entity->machine);
}

void session_append_info(const struct session *session, sd_bus_message *reply)
{
    const struct machine *machine = &session->entity->machine;
    const struct keying *keying = &machine->run.keying;
    char fingerprint[FINGERPRINT_SIZE];
    binding_fingerprint(machine->run.binding, fingerprint);
    sd_bus_message_append(reply, "{sv}", "role", "s",
                          keying->own == SIDE_A ? "sender" : "recipient");
    bus_append_octets_entry(reply, "peer", SPAN_OF(session->peer));
    sd_bus_message_append(reply, "{sv}", "authenticated", "b", keying->suite->uses_psak);
    bus_append_octets_entry(reply, "binding", SPAN_OF(machine->run.binding));
    sd_bus_message_append(reply, "{sv}", "fingerprint", "s", fingerprint);
    struct span secret;
    struct error not_sse;
    if (machine_secret(machine, &secret, &not_sse))
        bus_append_octets_entry(reply, "secret", secret);
}

unsigned sessions_count_channels(uid_t owner)
{
    unsigned count = 0;
    for (const GList *item = sessions.head; item; item = item->next) {
        const struct session *session = item->data;
        count += session->object->owner == owner && channel_is_open(&session->channel);
    }
    return count;
}

void session_publish_state(struct session *session)
{
    struct offer offer = session_offer(session);
    if (session->published_state == session_state(session) &&
        session->published_offer.pid == offer.pid &&
        session->published_offer.service == offer.service)
        return;
    session->published_state = session_state(session);
    session->published_offer = offer;
    object_changed(session->object);
}

void session_terminate(struct session *session, const struct error *why)
{
    if (!session->entity)
        return;
    channel_end_input(&session->channel);
    if (why && session->close_reason.code == ERROR_NONE)
        session->close_reason = *why;
    struct error error;
    if (!entity_terminate(session->entity, &error))
        g_assert_not_reached(); // an owned session is closed by the time that its machine is Idle
}

void session_abort(struct session *session)
{
    struct error error;
    session_terminate(session, NULL);
    if (session->entity && !entity_abort(session->entity, &error))
        g_assert_not_reached(); // as above
}

static void on_unused(void *user)
{
    struct session *session = user;
    if (session->retrievals.length > 0 || session->entity->outbox.length > 0 ||
        channel_is_open(&session->channel) || session->agent)
        session_note_use(session);
    else
        session_terminate(session, &(struct error){ERROR_TIMEOUT, "the session was not used for "
                                                                  "120 s; connect again"});
}

void session_note_use(struct session *session)
{
    if (session->entity && session_is_owned(session))
        timer_start(&session->expiry, UNUSED_LIFETIME, on_unused, session);
}

static void on_creator_left(void *user)
{
    session_terminate(user, &(struct error){ERROR_TERMINATED, "the connection that the session was "
                                                              "bound to has left the bus"});
}

void session_claim(struct session *session, struct client *creator, bool bind_to_connection)
{
    const struct keying *keying = &session->entity->machine.run.keying;
    session->service = keying->service;
    session->suite = keying->suite->pid;
    object_claim(session->object, creator->uid);
    object_follow(session->object, creator);
    if (bind_to_connection)
        client_watch_start(&session->creator, creator, on_creator_left, session);
    session_note_use(session);
}

static void on_channel_used(void *user)
{
    const struct session *session = user;
    handout_arrived(session->handout);
}

static void on_channel_hung_up(void *user, const struct error *problem)
{
    session_terminate(user, problem);
}

void session_open_channel(struct session *session, int fd, int handout)
{
    static const struct channel_user callbacks = {on_channel_used, on_channel_hung_up};
    session->handout = handout;
    channel_open(&session->channel, fd, &session->inbox, session->entity, &callbacks, session);
}

void session_established(struct session *session)
{
    session_publish_state(session);
    object_signal(session->object, "Established", "s", service_name(session->service));
}

void session_serve_retrievals(struct session *session)
{
    while (session->retrievals.length > 0 && (inbox_first(&session->inbox) || !session->entity)) {
        struct call *call = g_queue_pop_head(&session->retrievals);
        const struct secret *message = inbox_first(&session->inbox);
        if (!message) {
            call_fail(call, &session->close_reason);
            continue;
        }
        bus_reply_octets(call->message, secret_span(message));
        call_free(call);
        inbox_drop_first(&session->inbox);
        session_note_use(session);
    }
}

void session_received(struct session *session, struct secret *message)
{
    if (session->agent) {
        session->agent->received(session->agent_data, secret_span(message));
        secret_free(message);
        return;
    }
    object_signal(session->object, "DataAvailable", "u", (uint32_t)message->size);
    inbox_push(&session->inbox, message);
    session_serve_retrievals(session);
    channel_update(&session->channel);
}

void session_sent(struct session *session, void *tag, const struct error *failure)
{
    if (session->agent) {
        if (!failure)
            session->agent->delivered(session->agent_data, tag);
        return;
    }
    object_signal(session->object, "DataSent", "b", failure == NULL);
    if (tag && failure)
        call_fail(tag, failure);
    else if (tag)
        call_succeed(tag);
    session_note_use(session);
    channel_update(&session->channel);
}

// Looks again at intervals, so that whoever took the last message can still learn why it ended.
// A channel is open only while it has messages to write, and closing it would look like their end.
static void on_closed_for_long(void *user)
{
    struct session *session = user;
    bool recent = loop_now() - session->closed_at < UNREAD_LIFETIME;
    if (channel_is_open(&session->channel) || (inbox_first(&session->inbox) && recent) ||
        (session->agent && session->agent->is_needed(session->agent_data, recent)))
        timer_start(&session->expiry, CLOSED_LIFETIME, on_closed_for_long, session);
    else
        session_free(session);
}

void session_close(struct session *session, const struct error *reason)
{
    if (reason->code != ERROR_TERMINATED || session->close_reason.code == ERROR_NONE)
        session->close_reason = *reason;
    reason = &session->close_reason;
    session->entity = NULL;
    session->closed_at = loop_now();
    client_watch_stop(&session->creator);
    timer_start(&session->expiry, CLOSED_LIFETIME, on_closed_for_long, session);

    session_publish_state(session);
    if (reason->code == ERROR_TERMINATED)
        object_signal(session->object, "Terminated", "s", service_name(session->service));
    else
        object_signal(session->object, "Error", "ss", error_token(reason->code), reason->text);
    session_serve_retrievals(session);
    while (session->terminations.length > 0)
        call_succeed(g_queue_pop_head(&session->terminations));
    channel_finish(&session->channel);
    if (session->agent)
        session->agent->closed(session->agent_data);
}
