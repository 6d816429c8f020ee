#include "daemon/peers/connect.h"

#include "daemon/keys/key-methods.h"
#include "daemon/peers/peer.h"
#include "daemon/readers/readers.h"
#include "nfcsec/pairing.h"

// A timeout of 0 does not wait for a peer, but one that is there gets this long for the handshake.
enum {
    HANDSHAKE_ALLOWANCE_MS = 5000
};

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
    else if (!readers_check_can_link(reader, error))
        return;
    else if (!unanswered && !readers_have_peer(reader))
        error_format(error, ERROR_TIMEOUT,
                     "no peer came in time; hold the devices together, or raise the option "
                     "\"timeout\"%s",
                     readers_seldom_listen(reader)
                         ? "; of two ACR122Us one must be the target, so set role = target for one"
                         : "");
    else if (peers_were_served(request))
        error_format(error, ERROR_TIMEOUT,
                     "the peer has had its turn on this tap; lift it, and tap again");
    else if (request->kind == REQUEST_ACCEPT)
        error_format(error, ERROR_TIMEOUT,
                     "the peer did not ask for %s with suite %u in time; call Connect on it",
                     service, request->suite->pid);
    else if (unanswered && request->new_key)
        error_format(error, ERROR_TIMEOUT, "the peer did not pair in time; call Pair on it too");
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

static bool choose_suite(struct request *request, uint8_t pid, struct error *error)
{
    request->suite = suite_find(pid);
    return request->suite ||
           FAIL(error, ERROR_UNSUPPORTED_SUITE,
                "this daemon has no suite %u; choose one from the property Suites, such as 2", pid);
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
    return choose_suite(request, pid, error);
}

static bool check_reader(const struct request *request, struct error *error)
{
    const char *path = request->options.reader;
    if (path && request->invoked && strcmp(path, request->invoked->reader_path) != 0)
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "the session is on another reader; leave the option \"reader\" out");
    return (!path || readers_check_exists(path, error)) && readers_check_may_link(path, error);
}

// Checked now, so that the user need not tap to learn that there is no key.
static bool check_key(const struct request *request, struct error *error)
{
    const char *name = request->options.key;
    if ((name || request->options.any_key) && !request->suite->uses_psak)
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "suite %u uses no key, and would not authenticate the peer; use suite 4",
                    request->suite->pid);
    if (name && request->options.any_key)
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "\"key\" admits one key and \"any-key\" all; give one of the two options");
    if (!request->suite->uses_psak || request->options.any_key)
        return true;
    struct stored_key key;
    WIPE_ON_EXIT(key);
    return (!name || key_name_check(name, error)) &&
           key_store_choose(keys_of(request->uid), name, NULL, &key, error);
}

static int submit(sd_bus_message *message, struct request *draft)
{
    draft->tries_once = draft->options.timeout_ms == 0;
    if (draft->tries_once && peers_could_serve(draft))
        draft->options.timeout_ms = HANDSHAKE_ALLOWANCE_MS;

    struct error error;
    struct request *request = g_memdup2(draft, sizeof *draft);
    request->call = call_hold(message, &request->options, abandon, request, &error);
    if (!request->call) {
        g_free(request);
        return bus_reply_error(message, &error);
    }
    if (request->options.any_key)
        request->ring = key_ring_hold(keys_of(request->uid));
    requests_add(request);
    peers_note_offers();
    return 1;
}

int connect_call(sd_bus_message *message, enum request_kind kind, const struct session *invoked)
{
    struct request draft = {.kind = kind, .invoked = invoked, .uid = client_of(message)->uid};
    static const unsigned own_options[] = {
        [REQUEST_CONNECT] = OPTION_KEY | OPTION_RETRY | OPTION_ONCE_PER_TAP | OPTION_ANY_KEY,
        [REQUEST_ACCEPT] = OPTION_KEY | OPTION_RETRY | OPTION_ONCE_PER_TAP,
        [REQUEST_INVOKE] = OPTION_KEY,
    };
    unsigned allowed = OPTIONS_OF_WAITING | OPTION_READER | OPTION_BIND | own_options[kind];
    struct error error;
    if (!read_service(message, &draft, &error) ||
        !options_read(message, allowed, &draft.options, &error) || !check_reader(&draft, &error) ||
        !check_key(&draft, &error))
        return bus_reply_error(message, &error);
    if (invoked)
        draft.options.reader = invoked->reader_path;
    draft.options.retry |= draft.options.any_key;
    return submit(message, &draft);
}

int connect_pair(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    struct request draft = {
        .kind = REQUEST_CONNECT, .uid = client_of(message)->uid, .service = SERVICE_SCH};
    unsigned allowed = OPTIONS_OF_WAITING | OPTION_READER | OPTION_BIND | OPTION_REPLACE;
    struct error error;
    sd_bus_message_read(message, "s", &draft.new_key); // vet_call has seen that this works
    if (!key_name_check(draft.new_key, &error) ||
        !options_read(message, allowed, &draft.options, &error) ||
        !choose_suite(&draft, PAIRING_SUITE, &error) || !check_reader(&draft, &error) ||
        !key_store_check_room(keys_of(draft.uid), draft.new_key, draft.options.replace, &error))
        return bus_reply_error(message, &error);
    draft.options.retry = true;
    return submit(message, &draft);
}
