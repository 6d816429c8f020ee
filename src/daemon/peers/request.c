#include "daemon/peers/request.h"

#include "daemon/keys/key-methods.h"
#include "daemon/peers/peer.h"
#include "daemon/readers/readers.h"

// A timeout of 0 does not wait for a peer, but one that is there gets this long for the handshake.
enum {
    HANDSHAKE_ALLOWANCE_MS = 5000
};

#define REST_AFTER_REFUSAL MILLISECONDS(250)

static GQueue requests; // oldest first

bool request_waits_on(const struct request *request, const char *reader_path)
{
    const char *wanted = request->options.reader;
    return !request->peer && (!wanted || strcmp(wanted, reader_path) == 0);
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
        if (request_waits_on(request, reader_path))
            return true;
    return false;
}

// A Connect or Invoke stands in for a missing Accept, so that both ends may call Connect.
struct request *requests_find_recipient(const char *reader_path, const struct keying *offer)
{
    struct request *request, *stand_in = NULL;
    FOR_EACH_REQUEST (request) {
        if (!request_waits_on(request, reader_path) || !request_matches(request, offer))
            continue;
        if (request->kind == REQUEST_ACCEPT)
            return request;
        if (!stand_in)
            stand_in = request;
    }
    return stand_in;
}

struct request *requests_find_sender(const char *reader_path, uint64_t refused_at)
{
    struct request *request, *next = NULL;
    FOR_EACH_REQUEST (request)
        if (request_waits_on(request, reader_path) && request->kind != REQUEST_ACCEPT &&
            (!next || request->refused_at < next->refused_at))
            next = request;
    bool rests = next && next->refused_at > 0 &&
                 loop_now() < MAX(next->refused_at, refused_at) + REST_AFTER_REFUSAL;
    return rests ? NULL : next;
}

void requests_note_offer(const char *reader_path, struct offer offer)
{
    struct request *request;
    FOR_EACH_REQUEST (request)
        if (request->options.retry && request_waits_on(request, reader_path))
            request->other = offer;
}

struct request *requests_find_connect(const char *reader_path, uid_t caller)
{
    struct request *request;
    FOR_EACH_REQUEST (request)
        if (request_waits_on(request, reader_path) && request->kind == REQUEST_CONNECT &&
            request->call->uid == caller)
            return request;
    return NULL;
}

static bool load_key(const struct request *request, uid_t uid, const uint8_t *peer_nfcid3,
                     struct stored_key *key, struct error *error)
{
    key->size = 0;
    return !request->suite->uses_psak ||
           key_store_choose(keys_of(uid), request->options.key, peer_nfcid3, key, error);
}

bool request_load_key(const struct request *request, const uint8_t *peer_nfcid3,
                      struct stored_key *key, struct error *error)
{
    return load_key(request, request->call->uid, peer_nfcid3, key, error);
}

static void forget(struct request *request)
{
    g_queue_remove(&requests, request);
    g_free(request);
}

void request_fail(struct request *request, const struct error *error)
{
    call_fail(request->call, error);
    forget(request);
}

void request_succeed(struct request *request, const struct session *session)
{
    const struct machine *machine = &session->entity->machine;
    char fingerprint[FINGERPRINT_SIZE];
    binding_fingerprint(machine->run.binding, fingerprint);

    sd_bus_message *reply = bus_new_reply(request->call->message);
    if (request->kind != REQUEST_INVOKE)
        sd_bus_message_append(reply, "o", session->object->path);
    sd_bus_message_open_container(reply, 'a', "{sv}");
    sd_bus_message_append(reply, "{sv}", "role", "s",
                          machine->run.keying.own == SIDE_A ? "sender" : "recipient");
    bus_append_octets_entry(reply, "peer", SPAN_OF(session->peer));
    sd_bus_message_append(reply, "{sv}", "authenticated", "b", request->suite->uses_psak);
    bus_append_octets_entry(reply, "binding", SPAN_OF(machine->run.binding));
    sd_bus_message_append(reply, "{sv}", "fingerprint", "s", fingerprint);
    struct span secret;
    struct error not_sse;
    if (machine_secret(machine, &secret, &not_sse))
        bus_append_octets_entry(reply, "secret", secret);
    sd_bus_message_close_container(reply);
    bus_send(reply);

    call_free(request->call);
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

static void explain_timeout(const struct request *request, struct error *error)
{
    const char *reader = request->options.reader, *service = service_name(request->service);
    bool unanswered = request->peer
                          ? request->options.retry && peer_awaits_acceptance(request->peer)
                          : request->refused_at > 0 && readers_have_peer(reader);
    if (request->peer && !unanswered)
        error_format(error, ERROR_TIMEOUT,
                     "the peer did not finish the handshake in time; raise the option \"timeout\"");
    else if (request->other.pid != 0)
        error_format(error, ERROR_PEER,
                     "the peer asked for %s with suite %u, not for %s with suite %u; ask for the "
                     "same on both ends",
                     service_name(request->other.service), request->other.pid, service,
                     request->suite->pid);
    else if (!readers_check_usable(reader, error))
        return;
    else if (!unanswered && !readers_have_peer(reader))
        error_format(error, ERROR_TIMEOUT,
                     "no peer came in time; hold the devices together, or raise the option "
                     "\"timeout\"");
    else if (request->kind == REQUEST_ACCEPT)
        error_format(error, ERROR_TIMEOUT,
                     "the peer did not ask for %s with suite %u in time; call Connect on it",
                     service, request->suite->pid);
    else if (unanswered)
        error_format(
            error, ERROR_TIMEOUT,
            "the peer did not accept %s with suite %u in time; call Connect or Accept on it",
            service, request->suite->pid);
    else
        error_format(error, ERROR_TIMEOUT,
                     "the peer stayed in another service; terminate that session first, as "
                     "\"nfcsecctl close --all\" does");
}

void request_try_again(struct request *request, bool refused)
{
    request->peer = NULL;
    if (refused)
        request->refused_at = loop_now();
    if (request->tries_once) {
        struct error error;
        explain_timeout(request, &error);
        request_fail(request, &error);
    }
}

static void abandon(void *user, struct call *call, const struct error *why)
{
    struct request *request = user;
    struct error error = *why;
    if (why->code == ERROR_TIMEOUT)
        explain_timeout(request, &error);
    if (request->peer)
        peer_abort_handshake(request->peer, &error);
    request_fail(request, &error);
}

static bool read_service(sd_bus_message *message, struct request *request, struct error *error)
{
    const char *service;
    uint8_t pid;
    if (sd_bus_message_read(message, "sy", &service, &pid) < 0)
        return bus_unreadable(error);
    request->service = g_ascii_strcasecmp(service, "sch") == 0 ? SERVICE_SCH : SERVICE_SSE;
    if (g_ascii_strcasecmp(service, service_name(request->service)) != 0)
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "unknown service \"%.60s\"; use \"sse\" for a secret or \"sch\" for a channel",
                    service);
    request->suite = suite_find(pid);
    return request->suite ||
           FAIL(error, ERROR_UNSUPPORTED_SUITE,
                "this daemon has no suite %u; choose one from the property Suites, such as 2", pid);
}

static bool check_reader(const struct request *request, struct error *error)
{
    const char *path = request->options.reader;
    if (path && request->invoked && strcmp(path, request->invoked->reader_path) != 0)
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "the session is on another reader; leave the option \"reader\" out");
    return !path || readers_check_exists(path, error);
}

// Checked now, so that the user need not tap to learn that there is no key.
static bool check_key(const struct request *request, uid_t uid, struct error *error)
{
    const char *name = request->options.key;
    if (name && !request->suite->uses_psak)
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "suite %u uses no key, and would not authenticate the peer; use suite 4",
                    request->suite->pid);
    struct stored_key key;
    WIPE_ON_EXIT(key);
    return (!name || key_name_check(name, error)) && load_key(request, uid, NULL, &key, error);
}

int request_add(sd_bus_message *message, enum request_kind kind, const struct session *invoked)
{
    struct request draft = {.kind = kind, .invoked = invoked};
    uid_t caller = client_of(message)->uid;
    unsigned allowed = OPTIONS_OF_WAITING | OPTION_READER | OPTION_BIND | OPTION_KEY;
    struct error error;
    if (!read_service(message, &draft, &error) ||
        !options_read(message, allowed | (invoked ? 0 : OPTION_RETRY), &draft.options, &error) ||
        !check_reader(&draft, &error) || !check_key(&draft, caller, &error))
        return bus_reply_error(message, &error);
    if (invoked)
        draft.options.reader = invoked->reader_path;
    draft.tries_once = draft.options.timeout_ms == 0;
    if (draft.tries_once && peers_could_serve(&draft, caller))
        draft.options.timeout_ms = HANDSHAKE_ALLOWANCE_MS;

    struct request *request = g_memdup2(&draft, sizeof draft);
    request->call = call_hold(message, &request->options, abandon, request, &error);
    if (!request->call) {
        g_free(request);
        return bus_reply_error(message, &error);
    }
    g_queue_push_tail(&requests, request);
    peers_note_offers();
    return 1;
}
