#include "daemon/peers/session-interface.h"

#include "daemon/bus/handout.h"
#include "daemon/peers/connect.h"
#include "daemon/peers/pairer.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    CHANNELS_PER_USER_MAX = 64
};

static bool check_open(const struct session *session, struct error *error)
{
    if (!session->entity)
        *error = session->close_reason;
    return session->entity != NULL;
}

static bool check_messages_by_call(const struct session *session, struct error *error)
{
    if (session->agent)
        return FAIL(error, ERROR_INVALID_STATE,
                    "the session is a pairing; call Confirm, Terminate or Abort");
    bool confirmed = !session->entity || session->entity->machine.run.state == STATE_CONFIRMED_SCH;
    if (!session_is_owned(session) || session->service != SERVICE_SCH || !confirmed)
        return FAIL(error, ERROR_INVALID_STATE,
                    "no secure channel is established; connect with the service \"sch\"");
    return !channel_is_open(&session->channel) ||
           FAIL(error, ERROR_INVALID_STATE, "the session's channel is open; use that socket");
}

static int invoke(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    struct session *session = user;
    struct error error;
    if (session_is_owned(session)) {
        error_format(&error, ERROR_INVALID_STATE,
                     "the session is %s; invoke an idle one, or call Connect",
                     session_state(session));
        return bus_reply_error(message, &error);
    }
    return connect_call(message, REQUEST_INVOKE, session);
}

static void abandon_send(void *user, struct call *call, const struct error *why)
{
    struct session *session = user;
    entity_withdraw(session->entity, call);
    call_fail(call, why);
    channel_update(&session->channel);
}

static int send_data(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    struct session *session = user;
    struct error error;
    struct call *call;
    AUTO_SECRET *data = bus_read_octets(message, &error);
    session_note_use(session);
    if (!data || !check_messages_by_call(session, &error) || !check_open(session, &error))
        return bus_reply_error(message, &error);
    call = call_hold(message, NULL, abandon_send, session, &error);
    if (!call)
        return bus_reply_error(message, &error);
    if (!entity_send(session->entity, secret_span(data), call, &error))
        call_fail(call, &error);
    return 1;
}

static void abandon_retrieval(void *user, struct call *call, const struct error *why)
{
    static const struct error nothing_came = {
        ERROR_TIMEOUT, "no message has arrived; call again, or raise the option \"timeout\""};
    struct session *session = user;
    g_queue_remove(&session->retrievals, call);
    call_fail(call, why->code == ERROR_TIMEOUT ? &nothing_came : why);
    session_note_use(session);
}

static int retrieve_data(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    struct session *session = user;
    struct error error;
    struct options options;
    session_note_use(session);
    if (!options_read(message, OPTIONS_OF_WAITING, &options, &error) ||
        !check_messages_by_call(session, &error))
        return bus_reply_error(message, &error);
    if (!sd_bus_message_get_expect_reply(message))
        return 1; // the message would be lost
    struct call *call = call_hold(message, &options, abandon_retrieval, session, &error);
    if (!call)
        return bus_reply_error(message, &error);
    g_queue_push_tail(&session->retrievals, call);
    session_serve_retrievals(session);
    return 1;
}

static int retrieve_secret(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    struct session *session = user;
    struct error error;
    struct span secret;
    session_note_use(session);
    if (!check_open(session, &error) || !machine_secret(&session->entity->machine, &secret, &error))
        return bus_reply_error(message, &error);
    return bus_reply_octets(message, secret);
}

// The reply comes once the session is closed.
static int end(sd_bus_message *message, struct session *session, bool drop_queue)
{
    struct error error = {ERROR_INVALID_STATE, "the session is idle, so there is nothing to end"};
    if (!session->entity)
        return bus_reply_empty(message);
    if (!session_is_owned(session))
        return bus_reply_error(message, &error);
    // A user with too many waiting calls must still be able to end a session, and so some of them.
    struct call *call = call_hold(message, NULL, NULL, NULL, &error);
    if (call)
        g_queue_push_tail(&session->terminations, call);
    else
        bus_reply_empty(message);
    if (drop_queue)
        session_abort(session);
    else
        session_terminate(session, NULL);
    return 1;
}

static int terminate(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    return end(message, user, false);
}

static int prepare_terminate(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    const struct session *session = user;
    struct error error;
    if (!check_messages_by_call(session, &error))
        return bus_reply_error(message, &error);
    if (session->entity)
        entity_prepare_terminate(session->entity);
    return bus_reply_empty(message);
}

static int abort_service(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    return end(message, user, true);
}

static bool check_channel_allowed(const struct session *session, struct error *error)
{
    if (!check_messages_by_call(session, error))
        return false;
    if (session->handout > 0)
        return FAIL(error, ERROR_INVALID_STATE,
                    "a session gets only one channel; use RetrieveData for what is left");
    if (session->retrievals.length > 0)
        return FAIL(error, ERROR_INVALID_STATE,
                    "a call of RetrieveData is waiting; let it finish, or cancel it");
    if (sessions_count_channels(session->object->owner) >= CHANNELS_PER_USER_MAX)
        return FAIL(error, ERROR_BUSY, "you have %d channels open; read or close some",
                    CHANNELS_PER_USER_MAX);
    return true;
}

// Puts the client's end into the reply, and returns ours or -errno. All that can fail is done here,
// before any message has left the inbox for the socket.
static int make_socket(sd_bus_message *reply, uid_t caller, int *handout)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
        return -errno;
    int result = sd_bus_message_append(reply, "h", ends[1]);
    if (result >= 0)
        result = *handout = handout_watch(ends[1], caller);
    close(ends[1]);
    if (result < 0)
        close(ends[0]);
    return result < 0 ? result : ends[0];
}

static int open_channel(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    struct session *session = user;
    struct error error;
    session_note_use(session);
    uid_t caller = client_of(message)->uid;
    if (!check_channel_allowed(session, &error) || !handouts_check_room(caller, &error))
        return bus_reply_error(message, &error);
    if (!sd_bus_message_get_expect_reply(message))
        return 1; // the socket would be lost, and the messages with it
    g_autoptr(sd_bus_message) reply = bus_new_reply(message);
    int handout = 0, fd = make_socket(reply, caller, &handout);
    if (fd < 0) {
        error_format(&error, ERROR_BUSY, "no socket can be made (%s); try again later",
                     g_strerror(-fd));
        return bus_reply_error(message, &error);
    }
    session_open_channel(session, fd, handout);
    return bus_send(g_steal_pointer(&reply));
}

PROPERTY_GETTER(get_state, session, "s", session_state(self))
PROPERTY_GETTER(get_service, session, "s", self->suite ? service_name(self->service) : "")
PROPERTY_GETTER(get_suite, session, "y", self->suite)
PROPERTY_GETTER(get_reader, session, "o", self->reader_path)
PROPERTY_GETTER(get_owner, session, "u", self->object->owner)
PROPERTY_GETTER(get_max_message_size, session, "u", (uint32_t)MESSAGE_MAX)
PROPERTY_GETTER(get_frame_size, session, "u", self->frame_size)
PROPERTY_GETTER(get_close_reason, session, "s",
                error_token(self->entity ? ERROR_NONE : self->close_reason.code))
PROPERTY_GETTER(get_requested_service, session, "s",
                session_offer(self).pid ? service_name(session_offer(self).service) : "")
PROPERTY_GETTER(get_requested_suite, session, "y", session_offer(self).pid)

static int get_peer(sd_bus *bus, const char *path, const char *interface, const char *property,
                    sd_bus_message *reply, void *user, sd_bus_error *unused)
{
    const struct session *session = user;
    return sd_bus_message_append_array(reply, 'y', session->peer, sizeof session->peer);
}

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_ARGS("Invoke", SD_BUS_ARGS("s", service, "y", suite, "a{sv}", options),
                            SD_BUS_RESULT("a{sv}", info), invoke, BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("SendData", SD_BUS_ARGS("ay", data), SD_BUS_NO_RESULT, send_data,
                            BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("RetrieveData", SD_BUS_ARGS("a{sv}", options),
                            SD_BUS_RESULT("ay", data), retrieve_data, BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("RetrieveSecret", SD_BUS_NO_ARGS, SD_BUS_RESULT("ay", secret),
                            retrieve_secret, BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("Terminate", SD_BUS_NO_ARGS, SD_BUS_NO_RESULT, terminate,
                            BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("PrepareTerminate", SD_BUS_NO_ARGS, SD_BUS_NO_RESULT, prepare_terminate,
                            BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("Abort", SD_BUS_NO_ARGS, SD_BUS_NO_RESULT, abort_service,
                            BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("OpenChannel", SD_BUS_NO_ARGS, SD_BUS_RESULT("h", channel),
                            open_channel, BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("Confirm", SD_BUS_ARGS("b", yes), SD_BUS_NO_RESULT, pairer_confirm,
                            BUS_METHOD_FLAGS),
    SD_BUS_SIGNAL_WITH_ARGS("Established", SD_BUS_ARGS("s", service), 0),
    SD_BUS_SIGNAL_WITH_ARGS("DataSent", SD_BUS_ARGS("b", ok), 0),
    SD_BUS_SIGNAL_WITH_ARGS("DataAvailable", SD_BUS_ARGS("u", length), 0),
    SD_BUS_SIGNAL_WITH_ARGS("Terminated", SD_BUS_ARGS("s", service), 0),
    SD_BUS_SIGNAL_WITH_ARGS("Error", SD_BUS_ARGS("s", token, "s", message), 0),
    SD_BUS_PROPERTY("State", "s", get_state, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("Service", "s", get_service, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("Suite", "y", get_suite, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("Peer", "ay", get_peer, 0, SD_BUS_VTABLE_PROPERTY_CONST),
    SD_BUS_PROPERTY("Reader", "o", get_reader, 0, SD_BUS_VTABLE_PROPERTY_CONST),
    SD_BUS_PROPERTY("Owner", "u", get_owner, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("MaxMessageSize", "u", get_max_message_size, 0, SD_BUS_VTABLE_PROPERTY_CONST),
    SD_BUS_PROPERTY("FrameSize", "u", get_frame_size, 0, SD_BUS_VTABLE_PROPERTY_CONST),
    SD_BUS_PROPERTY("CloseReason", "s", get_close_reason, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("RequestedService", "s", get_requested_service, 0,
                    SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("RequestedSuite", "y", get_requested_suite, 0,
                    SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_VTABLE_END,
};

const struct object_class session_class = {"org.nfcsec.Session", "session", vtable};
