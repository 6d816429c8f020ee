#include "daemon/peers/peer.h"

#include "daemon/keys/key-methods.h"
#include "daemon/peers/key-pairs.h"

static GList *peers;

static const struct service_run *run_of(const struct peer *peer)
{
    return &peer->entity->machine.run;
}

static bool is_free(const struct peer *peer)
{
    return machine_can_invoke(&peer->entity->machine);
}

static bool has_finished_sse_of(const struct peer *peer, uid_t uid)
{
    return run_of(peer)->state == STATE_CONFIRMED_SSE && peer->session->object->owner == uid;
}

static bool some_peer_is_free_for(const struct request *request)
{
    for (const GList *item = peers; item; item = item->next) {
        const struct peer *peer = item->data;
        if (is_free(peer) && request_waits_on(request, &peer->encounter))
            return true;
    }
    return false;
}

bool peers_could_serve(const struct request *request)
{
    for (const GList *item = peers; item; item = item->next) {
        const struct peer *peer = item->data;
        if (!request_waits_on(request, &peer->encounter))
            continue;
        if ((run_of(peer)->offer_held && request_matches(request, &run_of(peer)->keying)) ||
            (request->kind != REQUEST_ACCEPT && is_free(peer)) ||
            (request->kind == REQUEST_CONNECT && has_finished_sse_of(peer, request->uid)))
            return true;
    }
    return false;
}

bool peers_were_served(const struct request *request)
{
    for (const GList *item = peers; item; item = item->next)
        if (request_passes_over(request, &((const struct peer *)item->data)->encounter))
            return true;
    return false;
}

static void note_served(struct peer *peer, const struct request *request)
{
    if (request->options.once_per_tap)
        peer->encounter.served =
            g_slist_prepend(peer->encounter.served, GUINT_TO_POINTER(request->uid));
}

static struct request *next_request(const struct peer *peer)
{
    if (run_of(peer)->offer_held)
        return requests_find_recipient(&peer->encounter, &run_of(peer)->keying);
    return is_free(peer) ? requests_find_sender(&peer->encounter) : NULL;
}

static void note_offer(const struct peer *peer)
{
    struct offer offer = machine_offer(&peer->entity->machine);
    if (offer.pid != 0 && !next_request(peer))
        requests_note_offer(&peer->encounter, offer);
}

void peers_note_offers(void)
{
    for (const GList *item = peers; item; item = item->next)
        note_offer(item->data);
}

// A finished SSE ends for its owner's next Connect, unless another peer can serve that.
static bool must_make_way(const struct peer *peer)
{
    if (run_of(peer)->state != STATE_CONFIRMED_SSE)
        return false;
    const struct request *request =
        requests_find_connect(&peer->encounter, peer->session->object->owner);
    return request && !some_peer_is_free_for(request);
}

static void give_session_to_caller(struct peer *peer)
{
    const struct request *request = peer->request;
    session_claim(peer->session, request->call->caller.client, request->options.bind_to_connection);
    requests_fail_invoking(peer->session,
                           &(struct error){ERROR_INVALID_STATE, "another call took the session "
                                                                "first; call Connect instead"});
}

static void begin_handshake(struct peer *peer, struct request *request)
{
    struct error error;
    if (!request_begin(request, &peer->entity->machine, &error)) {
        request_fail(request, &error);
        return;
    }
    if (run_of(peer)->keying.own == SIDE_B)
        requests_note_offer(&peer->encounter, (struct offer){0});
    request->peer = peer;
    peer->request = request;
    if (peer->session)
        give_session_to_caller(peer);
}

// Only the Sender can find out which key the peer holds, so the sides must change.
static void refuse_in_order_to_ask(struct peer *peer)
{
    struct request *asker = run_of(peer)->offer_held
                                ? requests_find_asker(&peer->encounter, &run_of(peer)->keying)
                                : NULL;
    if (!asker || machine_owes_pdu(&peer->entity->machine))
        return;
    asker->refused_at = 0;
    peer->refusal_logged = true; // it is no problem
    machine_fault(&peer->entity->machine, FAULT_NOT_ACCEPTED, "this side asks first");
}

static void on_turn(void *user)
{
    struct peer *peer = user;
    for (struct request *request; (request = next_request(peer));)
        begin_handshake(peer, request);
    refuse_in_order_to_ask(peer);
    note_offer(peer);
    if (peer->request && machine_wants_key(&peer->entity->machine))
        key_search_start(&peer->request->search, &peer->entity->machine,
                         keys_of(peer->request->uid), peer->request->ring);
    if (must_make_way(peer))
        session_terminate(peer->session, NULL);
}

static bool on_is_full(void *user)
{
    const struct peer *peer = user;
    return inbox_is_full(&peer->session->inbox);
}

static void tell_established(struct peer *peer)
{
    session_established(peer->session);
    if (!peer->request)
        return;
    note_served(peer, peer->request);
    request_succeed(g_steal_pointer(&peer->request), peer->session);
}

// A Recipient is established as it makes VFY_RES, and sends that before it tells anybody.
static void on_established(void *user)
{
    struct peer *peer = user;
    peer->last_refused = peer->refusal_logged = false;
    peer->established_untold = run_of(peer)->keying.own == SIDE_B;
    if (!peer->established_untold)
        tell_established(peer);
}

static void on_received(void *user, struct secret *message)
{
    const struct peer *peer = user;
    session_received(peer->session, message);
}

static void on_sent(void *user, void *tag, const struct error *failure)
{
    const struct peer *peer = user;
    session_sent(peer->session, tag, failure);
}

static void on_ended(void *user, const struct error *reason, bool refused)
{
    struct peer *peer = user;
    struct request *request = g_steal_pointer(&peer->request);
    bool link_lost = reason->code == ERROR_LINK_LOST;
    bool retries = request && request->options.retry && (refused || link_lost);
    // A side that retries is refused every few seconds, and that is no news.
    bool expected = refused && (retries || (peer->refusal_logged && !request));
    if ((reason->code == ERROR_PROTOCOL || reason->code == ERROR_PEER ||
         reason->code == ERROR_FAILED) &&
        !expected) {
        log_problem(peer->log, reason);
        peer->refusal_logged = refused;
    }
    peer->last_refused = refused;
    if (request && !refused && (reason->code == ERROR_PROTOCOL || reason->code == ERROR_PEER))
        note_served(peer, request);

    bool owned = peer->session && session_is_owned(peer->session);
    if (owned)
        session_close(peer->session, reason);
    if (request && !peer->session && link_lost)
        request->peer = NULL; // it waits on
    else if (retries)
        request_try_again(request, refused);
    else if (request)
        request_fail(request, reason);
    if (retries)
        peer->encounter.refused_at = loop_now();
    // The caller never learns of this attempt's session, so nobody would ask why it ended.
    if (owned && retries)
        session_free(peer->session);
    if (owned)
        peer->session =
            peer->leaving ? NULL : session_new(peer->entity, peer->encounter.reader_path);
}

struct peer *peer_new(const char *reader_path, struct log_topic *log,
                      const struct general_bytes *own, const struct general_bytes *theirs)
{
    static const struct entity_user callbacks = {
        .turn = on_turn,
        .is_full = on_is_full,
        .established = on_established,
        .received = on_received,
        .sent = on_sent,
        .ended = on_ended,
    };
    struct peer *peer = g_new(struct peer, 1);
    *peer = (struct peer){
        .entity = entity_new(own, theirs, &random_system, &callbacks, peer),
        .encounter.reader_path = reader_path,
        .log = log,
    };
    peer->entity->machine.take_spare = key_pairs_take;
    peers = g_list_prepend(peers, peer);
    return peer;
}

void peer_free(struct peer *peer, const struct error *reason)
{
    peers = g_list_remove(peers, peer);
    peer->leaving = true;
    entity_free(peer->entity, reason);
    if (peer->session) {
        requests_fail_invoking(peer->session, reason);
        session_free(peer->session);
    }
    g_slist_free(peer->encounter.served);
    g_free(peer);
}

bool peer_receive(struct peer *peer, struct span frame, struct error *error)
{
    if (!peer->session) {
        peer->session = session_new(peer->entity, peer->encounter.reader_path);
        if (peer->request)
            give_session_to_caller(peer);
        session_publish_state(peer->session);
    }
    return entity_receive(peer->entity, frame, loop_now(), error);
}

void peer_make_frame(struct peer *peer, struct writer *frame)
{
    entity_make_frame(peer->entity, loop_now(), frame);
}

void peer_frame_sent(struct peer *peer)
{
    machine_work_ahead(&peer->entity->machine);
    if (peer->established_untold)
        tell_established(peer);
    peer->established_untold = false;
    if (peer->session)
        session_publish_state(peer->session);
}

bool peer_has_news(const struct peer *peer)
{
    return entity_has_news(peer->entity) || next_request(peer) || must_make_way(peer);
}

bool peer_is_idle(const struct peer *peer)
{
    return is_free(peer) && !peer_has_news(peer);
}

bool peer_is_in_channel(const struct peer *peer)
{
    return run_of(peer)->state == STATE_CONFIRMED_SCH;
}

bool peer_awaits_acceptance(const struct peer *peer)
{
    return run_of(peer)->state == STATE_SELECT;
}

void peer_abort_handshake(struct peer *peer, const struct error *why)
{
    struct error error;
    peer->request = NULL;
    if (peer->session)
        session_terminate(peer->session, why);
    else if (!entity_terminate(peer->entity, &error))
        g_assert_not_reached(); // a call is taken only as its first PDU goes out
}
