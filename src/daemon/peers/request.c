#include "daemon/peers/request.h"

#include "daemon/keys/key-methods.h"
#include "daemon/peers/pairer.h"

#define REST_AFTER_REFUSAL MILLISECONDS(250)

static GQueue requests; // oldest first

void requests_add(struct request *request)
{
    g_queue_push_tail(&requests, request);
}

bool request_passes_over(const struct request *request, const struct encounter *encounter)
{
    return request->options.once_per_tap &&
           g_slist_find(encounter->served, GUINT_TO_POINTER(request->uid));
}

bool request_waits_on(const struct request *request, const struct encounter *encounter)
{
    const char *wanted = request->options.reader;
    return !request->peer && (!request->call || call_is_permitted(request->call)) &&
           (!wanted || strcmp(wanted, encounter->reader_path) == 0) &&
           !request_passes_over(request, encounter);
}

bool request_matches(const struct request *request, const struct keying *offer)
{
    return request->service == offer->service && request->suite == offer->suite;
}

#define FOR_EACH_REQUEST(request)                                                                  \
    for (const GList *item = requests.head; item && ((request) = item->data); item = item->next)

bool requests_wait_for(const char *reader_path)
{
    const struct request *request;
    FOR_EACH_REQUEST (request)
        if (request_waits_on(request, &(struct encounter){.reader_path = reader_path}))
            return true;
    return false;
}

// A Connect or Invoke stands in for a missing Accept, so that both ends may call Connect.
struct request *requests_find_recipient(const struct encounter *encounter,
                                        const struct keying *offer)
{
    struct request *request, *stand_in = NULL;
    FOR_EACH_REQUEST (request) {
        if (!request_waits_on(request, encounter) || !request_matches(request, offer) ||
            request->ring)
            continue;
        if (request->kind == REQUEST_ACCEPT)
            return request;
        if (!stand_in)
            stand_in = request;
    }
    return stand_in;
}

static bool can_ask(const struct request *request, const struct encounter *encounter)
{
    return request_waits_on(request, encounter) && request->kind != REQUEST_ACCEPT &&
           (!request->ring || key_ring_is_ready(request->ring));
}

struct request *requests_find_asker(const struct encounter *encounter, const struct keying *offer)
{
    struct request *request;
    FOR_EACH_REQUEST (request)
        if (request->ring && can_ask(request, encounter) && request_matches(request, offer))
            return request;
    return NULL;
}

struct request *requests_find_sender(const struct encounter *encounter)
{
    struct request *request, *next = NULL;
    FOR_EACH_REQUEST (request)
        if (can_ask(request, encounter) && (!next || request->refused_at < next->refused_at))
            next = request;
    bool rests = next && next->refused_at > 0 &&
                 loop_now() < MAX(next->refused_at, encounter->refused_at) + REST_AFTER_REFUSAL;
    return rests ? NULL : next;
}

void requests_note_offer(const struct encounter *encounter, struct offer offer)
{
    struct request *request;
    FOR_EACH_REQUEST (request) {
        bool same = offer.service == request->service && offer.pid == request->suite->pid;
        if (request->options.retry && request_waits_on(request, encounter))
            request->other = same ? (struct offer){0} : offer;
    }
}

struct request *requests_find_connect(const struct encounter *encounter, uid_t caller)
{
    struct request *request;
    FOR_EACH_REQUEST (request)
        if (request_waits_on(request, encounter) && request->kind == REQUEST_CONNECT &&
            request->uid == caller)
            return request;
    return NULL;
}

bool request_begin(struct request *request, struct machine *machine, struct error *error)
{
    if (request->ring)
        return key_ring_check(request->ring, error) &&
               machine_invoke_keyless(machine, request->service, request->suite, error);
    struct stored_key key = {0};
    WIPE_ON_EXIT(key);
    if (request->suite->uses_psak && !key_store_choose(keys_of(request->uid), request->options.key,
                                                       machine->peer_nfcid3, &key, error))
        return false;
    g_strlcpy(request->key_name, key.name, sizeof request->key_name);
    struct span psak = SPAN(key.octets, key.size);
    return machine->run.offer_held
               ? machine_accept(machine, psak, error)
               : machine_invoke(machine, request->service, request->suite, psak, error);
}

static void forget(struct request *request)
{
    g_queue_remove(&requests, request);
    key_search_stop(&request->search);
    g_clear_pointer(&request->ring, key_ring_release);
    g_free(request);
}

void request_fail(struct request *request, const struct error *error)
{
    call_fail(request->call, error);
    forget(request);
}

static void reply_with_info(const struct request *request, const struct session *session)
{
    sd_bus_message *reply = bus_new_reply(request->call->message);
    if (request->kind != REQUEST_INVOKE)
        sd_bus_message_append(reply, "o", session->object->path);
    sd_bus_message_open_container(reply, 'a', "{sv}");
    if (request->suite->uses_psak)
        sd_bus_message_append(reply, "{sv}", "key", "s",
                              request->ring ? request->search.found : request->key_name);
    session_append_info(session, reply);
    sd_bus_message_close_container(reply);
    bus_send(reply);
    call_free(request->call);
}

void request_succeed(struct request *request, struct session *session)
{
    if (request->new_key)
        pairer_start(session, request->call, request->new_key, request->options.replace);
    else
        reply_with_info(request, session);
    forget(request);
}

void requests_fail_invoking(const struct session *session, const struct error *error)
{
    for (GList *item = requests.head, *next; item; item = next) {
        struct request *request = item->data;
        next = item->next;
        if (request->invoked == session && !request->peer)
            request_fail(request, error);
    }
}

void requests_fail_all(const struct error *error)
{
    while (requests.head)
        request_fail(requests.head->data, error);
}

void request_try_again(struct request *request, bool refused)
{
    request->peer = NULL;
    key_search_stop(&request->search);
    if (refused)
        request->refused_at = loop_now();
    if (request->tries_once)
        call_expire(request->call);
}
