#include "nfcsec/entity.h"

struct outgoing {
    struct secret *message;
    void *tag;
};

struct entity *entity_new(const struct general_bytes *own, const struct general_bytes *peer,
                          const struct random_source *random, const struct entity_user *callbacks,
                          void *user)
{
    struct entity *entity = g_new0(struct entity, 1);
    entity->callbacks = callbacks;
    entity->user = user;
    machine_init(&entity->machine, random, own->nfcid3, peer->nfcid3);
    link_init(&entity->link, MIN(own->max_frame, peer->max_frame));
    return entity;
}

static void discard(struct entity *entity, GList *place)
{
    struct outgoing *outgoing = place->data;
    g_queue_delete_link(&entity->outbox, place);
    entity->outbox_octets -= outgoing->message->size;
    secret_free(outgoing->message);
    g_free(outgoing);
}

static void finish_head(struct entity *entity, const struct error *failure)
{
    const struct outgoing *head = g_queue_peek_head(&entity->outbox);
    void *tag = head->tag;
    discard(entity, entity->outbox.head);
    entity->head_begun = false;
    entity->callbacks->sent(entity->user, tag, failure);
}

static void fail_outbox(struct entity *entity, const struct error *reason)
{
    while (!g_queue_is_empty(&entity->outbox))
        finish_head(entity, reason);
}

static void report_end(struct entity *entity, const struct error *reason, bool refused)
{
    entity->ending = entity->terminating = entity->aborting = false;
    fail_outbox(entity, reason);
    entity->callbacks->ended(entity->user, reason, refused);
}

void entity_free(struct entity *entity, const struct error *reason)
{
    machine_reset(&entity->machine);
    report_end(entity, reason, false);
    g_free(entity);
}

static void report(struct entity *entity, const struct machine_event *event)
{
    switch (event->kind) {
    case EVENT_NONE:
        break;
    case EVENT_ESTABLISHED:
        entity->callbacks->established(entity->user);
        break;
    case EVENT_MESSAGE:
        if (entity->said_busy && entity->callbacks->is_full(entity->user)) {
            secret_free(event->message);
            machine_fault(&entity->machine, FAULT_OVERRUN,
                          "the peer sent a message although the receive queue was full");
        } else {
            entity->callbacks->received(entity->user, event->message);
        }
        break;
    case EVENT_ENDED:
        report_end(entity, &event->reason, event->refused);
        break;
    }
}

static bool starts_error_pdu(struct span frame)
{
    struct pdu pdu;
    return pdu_parse(SPAN(frame.data + 1, frame.size - 1), &pdu) && pdu.type == PDU_ERROR;
}

bool entity_receive(struct entity *entity, struct span frame, uint64_t now, struct error *error)
{
    bool follows_our_message = entity->head_begun && !link_mid_pdu(&entity->link);
    struct span pdu;
    if (!link_receive(&entity->link, frame, &pdu, error))
        return false;
    if (frame.size > 1)
        entity->last_piece_at = now;
    // If an ERROR follows, the message fails along with the service, once the ERROR is whole.
    if (follows_our_message && !starts_error_pdu(frame))
        finish_head(entity, NULL);

    if (pdu.size > 0) {
        bool was_held = entity->machine.run.offer_held;
        struct machine_event event = machine_receive(&entity->machine, pdu);
        if (!was_held)
            entity->offer_at = now;
        report(entity, &event);
    }
    return true;
}

static void check_time_limits(struct entity *entity, uint64_t now)
{
    struct machine *machine = &entity->machine;
    const struct service_run *run = &machine->run;
    if (run->offer_held && now - entity->offer_at >= OFFER_HOLD_US)
        machine_fault(machine, FAULT_NOT_ACCEPTED,
                      "nobody here accepted the peer's request for %s with suite %u",
                      service_name(run->keying.service), run->keying.suite->pid);
    if (run->state != STATE_IDLE && run->state < STATE_CONFIRMED_SSE &&
        now - entity->last_piece_at >= HANDSHAKE_STALL_US)
        machine_fault(machine, FAULT_STALLED, "the peer stopped answering during the handshake");
    if (now - entity->unblocked_at >= TERMINATE_BLOCKED_US) {
        entity->terminating = true;
        fail_outbox(entity, &(struct error){ERROR_TERMINATED,
                                            "the service ended while the peer was not reading, so "
                                            "this message was not sent"});
    }
}

static bool can_start_message(const struct entity *entity)
{
    return entity->outbox.length > 0 && !entity->link.peer_busy && entity->machine.run.snv < SN_MAX;
}

static bool tmn_is_due(const struct entity *entity)
{
    return entity->terminating &&
           (entity->aborting || entity->outbox.length == 0 || entity->machine.run.snv == SN_MAX);
}

static void start_pdu(struct entity *entity, uint64_t now)
{
    struct machine *machine = &entity->machine;
    struct writer pdu = link_pdu_writer(&entity->link);
    struct error error;
    entity->callbacks->turn(entity->user);
    check_time_limits(entity, now);
    // Not before now, so that the messages are reported in their order.
    if (entity->aborting)
        fail_outbox(entity,
                    &(struct error){ERROR_TERMINATED,
                                    "the service was aborted before this message was sent"});

    if (tmn_is_due(entity) && !machine_terminate(machine, &error))
        g_assert_not_reached(); // entering Idle clears `terminating`
    if (can_start_message(entity) && !machine_owes_pdu(machine)) {
        const struct outgoing *head = g_queue_peek_head(&entity->outbox);
        entity->head_begun = machine_send(machine, secret_span(head->message), &pdu, &error);
    }
    if (pdu.size == 0) {
        struct machine_event event = machine_emit(machine, &pdu);
        report(entity, &event);
    }
    link_start(&entity->link, &pdu);
}

static bool is_busy(const struct entity *entity)
{
    return entity->machine.run.state == STATE_CONFIRMED_SCH &&
           entity->callbacks->is_full(entity->user);
}

void entity_make_frame(struct entity *entity, uint64_t now, struct writer *frame)
{
    // BUSY that is cleared only inside the peer's own PDUs lets nothing through.
    bool between_pdus = !link_mid_pdu(&entity->link);
    if (!entity->ending || entity->head_begun || (between_pdus && !entity->link.peer_busy))
        entity->unblocked_at = now;
    if (between_pdus)
        start_pdu(entity, now);
    entity->said_busy = is_busy(entity);
    link_write_frame(&entity->link, entity->said_busy, frame);
    if (frame->size > 1)
        entity->last_piece_at = now;
}

bool entity_has_news(const struct entity *entity)
{
    return link_mid_pdu(&entity->link) || machine_owes_pdu(&entity->machine) ||
           can_start_message(entity) || tmn_is_due(entity) || entity->said_busy != is_busy(entity);
}

bool entity_has_room(const struct entity *entity, size_t message_size)
{
    return entity->outbox.length < QUEUE_MESSAGES_MAX &&
           entity->outbox_octets + message_size <= QUEUE_OCTETS_MAX;
}

static bool check_send(const struct entity *entity, size_t size, struct error *error)
{
    return machine_check_send(&entity->machine, size, error) &&
           (!entity->terminating ||
            FAIL(error, ERROR_TERMINATED, "the channel is being terminated; open a new one"));
}

bool entity_send(struct entity *entity, struct span message, void *tag, struct error *error)
{
    if (check_send(entity, message.size, error) && !entity_has_room(entity, message.size))
        return FAIL(error, ERROR_BUSY,
                    "the send queue is full (%d messages or 1 MiB); wait until some have gone out",
                    QUEUE_MESSAGES_MAX);
    return entity_enqueue(entity, message, tag, error);
}

bool entity_enqueue(struct entity *entity, struct span message, void *tag, struct error *error)
{
    if (!check_send(entity, message.size, error))
        return false;
    struct outgoing *outgoing = g_new(struct outgoing, 1);
    *outgoing = (struct outgoing){secret_copy(message), tag};
    g_queue_push_tail(&entity->outbox, outgoing);
    entity->outbox_octets += message.size;
    return true;
}

void entity_withdraw(struct entity *entity, const void *tag)
{
    for (GList *place = entity->outbox.head; place; place = place->next) {
        struct outgoing *outgoing = place->data;
        if (outgoing->tag != tag)
            continue;
        if (place == entity->outbox.head && entity->head_begun)
            outgoing->tag = NULL;
        else
            discard(entity, place);
        return;
    }
}

void entity_prepare_terminate(struct entity *entity)
{
    entity->ending |= entity->machine.run.state == STATE_CONFIRMED_SCH;
}

bool entity_terminate(struct entity *entity, struct error *error)
{
    if (entity->machine.run.state == STATE_IDLE)
        return machine_terminate(&entity->machine, error);
    entity->ending = entity->terminating = true;
    return true;
}

bool entity_abort(struct entity *entity, struct error *error)
{
    entity->aborting = entity_terminate(entity, error);
    return entity->aborting;
}
