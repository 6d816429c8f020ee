#include "client/sending.h"

#include "client/error.h"

enum {
    MESSAGE_MAX = 65536,
    // The daemon's queue has room for this many of any size.
    HANDOVER_MAX = 16,
    // How long the daemon's Terminate waits for a peer that does not read.
    BLOCKED_MS = 5000,
    // In microseconds an octet. A real link takes 370 with full frames.
    WORST_PACE = 2000,
    // How much a link may fall behind its best pace, as when the peer starts to send too.
    SLOWDOWN_MAX = 3,
};

static void fail_waiting(struct outbox *outbox, const char *why)
{
    for (struct operation *send; (send = g_queue_pop_head(&outbox->waiting));) {
        operation_fail(send, ERROR_NEW(TERMINATED, "%s", why));
        operation_unref(send);
    }
}

static void on_pinged(GObject *client, GAsyncResult *result, void *data)
{
    struct record *record = data;
    if (record->outbox.overdue) {
        fail_waiting(&record->outbox, _("the session ended while the peer was not reading, so this "
                                        "message was not sent"));
        g_autoptr(NfcsecObject) session = record_dup_object(record, NFCSEC_CLIENT(client));
        call_launch(call_new(&abort_method, session, NULL, NULL, NULL), NULL);
    }
    record_unref(record);
}

// It may be this process or the bus that stood still. Then the reply comes before that of a ping.
static void on_overdue(void *data)
{
    const struct call *termination = data;
    termination->record->outbox.overdue = true;
    nfcsec_client_ping_async(termination->client, NULL, on_pinged,
                             g_atomic_rc_box_acquire(termination->record));
}

static void stop_timing(struct outbox *outbox)
{
    alarm_clear(&outbox->patience);
    outbox->overdue = false;
}

// The daemon takes no message after Terminate, and does not say whether the peer is reading. So
// until it can have all that is left, only the time tells a blocked message from a slow one.
static void start_timing(struct outbox *outbox)
{
    double pace = WORST_PACE;
    if (outbox->best_pace > 0)
        pace = MIN(pace, SLOWDOWN_MAX * outbox->best_pace);
    alarm_set(&outbox->patience, BLOCKED_MS + (guint)(pace * (double)outbox->head_size / 1000),
              on_overdue, g_queue_peek_head(&outbox->terminations));
}

static void release_send(struct outbox *outbox)
{
    struct call *call = g_queue_pop_head(&outbox->waiting);
    if (outbox->out++ == 0) {
        g_autoptr(GVariant) message = g_variant_get_child_value(call->arguments, 0);
        outbox->head_size = MIN(g_variant_get_size(message), MESSAGE_MAX);
        outbox->head_since = g_get_monotonic_time();
    }
    call_send(call);
    operation_unref(call);
}

static void release_termination(struct outbox *outbox)
{
    struct call *call = g_queue_pop_head(&outbox->terminations);
    stop_timing(outbox);
    outbox->termination_out = true;
    call_send(call);
    operation_unref(call);
}

// The daemon cannot take a message back, so it gets one at a time until the end is near.
static bool may_release(const struct outbox *outbox)
{
    return outbox->out == 0 || (outbox->terminations.length > 0 &&
                                outbox->out + outbox->waiting.length <= HANDOVER_MAX);
}

static void advance(struct outbox *outbox)
{
    // A call that fails at once comes back here.
    if (outbox->advancing)
        return;
    outbox->advancing = true;
    while (outbox->waiting.length > 0 && may_release(outbox))
        release_send(outbox);
    while (outbox->waiting.length == 0 && outbox->terminations.length > 0 &&
           !outbox->termination_out)
        release_termination(outbox);
    if (outbox->waiting.length > 0 && outbox->terminations.length > 0 && !outbox->patience)
        start_timing(outbox);
    outbox->advancing = false;
}

static void start_send(struct operation *operation)
{
    struct outbox *outbox = &((struct call *)operation)->record->outbox;
    if (outbox->terminations.length > 0 || outbox->termination_out) {
        operation_fail(operation,
                       ERROR_NEW(TERMINATED, _("the session is being ended; connect again")));
        return;
    }
    g_queue_push_tail(&outbox->waiting, operation_ref(operation));
    advance(outbox);
}

static void answer_send(struct call *call, GDBusMessage *reply)
{
    struct outbox *outbox = &call->record->outbox;
    if (outbox->head_size > 0) {
        double pace =
            (double)(g_get_monotonic_time() - outbox->head_since) / (double)outbox->head_size;
        if (outbox->best_pace == 0 || pace < outbox->best_pace)
            outbox->best_pace = pace;
    }
    operation_return(&call->operation, NULL, NULL);
}

static void on_send_done(struct call *call)
{
    struct outbox *outbox = &call->record->outbox;
    if (call->stage != STAGE_NEW) {
        outbox->out--;
        stop_timing(outbox);
    } else if (g_queue_remove(&outbox->waiting, call)) {
        operation_unref(call);
    }
    advance(outbox);
}

const struct method send_method = {
    .interface = SESSION_INTERFACE,
    .name = "SendData",
    .reply_signature = "",
    .cancelling = CANCEL_ONLY_WAITING,
    .start = start_send,
    .answer = answer_send,
    .done = on_send_done,
};

static void start_terminate(struct operation *operation)
{
    struct record *record = ((struct call *)operation)->record;
    if (record->gone) {
        operation_return(operation, NULL, NULL);
        return;
    }
    g_queue_push_tail(&record->outbox.terminations, operation_ref(operation));
    advance(&record->outbox);
}

static void on_terminate_done(struct call *call)
{
    call->record->outbox.termination_out = false;
    advance(&call->record->outbox);
}

const struct method terminate_method = {
    .interface = SESSION_INTERFACE,
    .name = "Terminate",
    .reply_signature = "",
    .cancelling = CANCEL_NOTHING,
    .start = start_terminate,
    .done = on_terminate_done,
};

static void start_abort(struct operation *operation)
{
    struct outbox *outbox = &((struct call *)operation)->record->outbox;
    fail_waiting(outbox, _("the session was aborted before this message was sent"));
    call_start_unless_gone(operation);
    advance(outbox);
}

const struct method abort_method = {
    .interface = SESSION_INTERFACE,
    .name = "Abort",
    .reply_signature = "",
    .cancelling = CANCEL_NOTHING,
    .lane = LANE_URGENT,
    .start = start_abort,
};
