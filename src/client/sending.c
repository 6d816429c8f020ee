#include "client/sending.h"

#include "client/error.h"

enum {
    // The daemon's queue has room for this many of any size.
    HANDOVER_MAX = 16,
};

static void release_send(struct outbox *outbox)
{
    struct call *call = g_queue_pop_head(&outbox->waiting);
    outbox->out++;
    call_send(call);
    operation_unref(call);
}

static void release_termination(struct outbox *outbox)
{
    struct call *call = g_queue_pop_head(&outbox->terminations);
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

static void on_send_done(struct call *call)
{
    struct outbox *outbox = &call->record->outbox;
    if (call->stage != STAGE_NEW) {
        outbox->out--;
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
    .done = on_send_done,
};

static const struct method prepare_method = {
    .interface = SESSION_INTERFACE,
    .name = "PrepareTerminate",
    .reply_signature = "",
    .cancelling = CANCEL_NOTHING,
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
    // Terminate must wait for these, and only the daemon can tell a blocked link from a slow one.
    if (record->outbox.waiting.length > 0 && record->outbox.terminations.length == 1) {
        NfcsecClient *client = ((struct call *)operation)->client;
        g_autoptr(NfcsecObject) session = record_dup_object(record, client, client->context);
        call_launch(call_new(&prepare_method, session, NULL, NULL, NULL), NULL);
    }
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
    for (struct operation *send; (send = g_queue_pop_head(&outbox->waiting));) {
        operation_fail(
            send, ERROR_NEW(TERMINATED, _("the session was aborted before this message was sent")));
        operation_unref(send);
    }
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
