// The calls of Connect, Accept and Invoke. They wait in one list, and a peer takes one only at the
// moment when its PDU can go out, so a call that is given up before then has consumed nothing.
#pragma once

#include "daemon/bus/call.h"
#include "daemon/keys/key-store.h"
#include "daemon/peers/session.h"

struct peer;

enum request_kind {
    REQUEST_CONNECT,
    REQUEST_ACCEPT,
    REQUEST_INVOKE,
};

struct request {
    enum request_kind kind;
    uid_t uid;
    enum service service;
    const struct suite *suite;
    struct options options;
    const struct session *invoked; // REQUEST_INVOKE only
    struct call *call;
    struct peer *peer; // set while its handshake runs

    // With the option "retry".
    bool tries_once;     // its timeout was 0
    uint64_t refused_at; // 0 if it never was
    struct offer other;  // what the peer last asked for in vain
};

// Takes the request, which is from g_malloc and has its call.
void requests_add(struct request *request);

bool request_waits_on(const struct request *request, const char *reader_path);
bool request_matches(const struct request *request, const struct keying *offer);

// Whether a call is waiting that a peer on this reader could serve.
bool requests_wait_for(const char *reader_path);
// These return the oldest waiting call that a peer on this reader may serve, or NULL.
struct request *requests_find_recipient(const char *reader_path, const struct keying *offer);
struct request *requests_find_connect(const char *reader_path, uid_t caller);
// Calls that were refused come last, in turn, and only after a rest. `refused_at` is when this peer
// last refused any: they all rest then, so that the peer can ask too.
struct request *requests_find_sender(const char *reader_path, uint64_t refused_at);
// Tells the calls on this reader what its peer asks for and nobody takes, if anything.
void requests_note_offer(const char *reader_path, struct offer offer);

// Leaves `key` empty for a suite that needs none.
MUST_USE bool request_load_key(const struct request *request, const uint8_t *peer_nfcid3,
                               struct stored_key *key, struct error *error);

// For a call with "retry" whose handshake was refused or cut off.
void request_try_again(struct request *request, bool refused);

// Each of these answers the call and frees the request.
void request_succeed(struct request *request, const struct session *session);
void request_fail(struct request *request, const struct error *error);
// The waiting calls of Invoke on a session that is no longer idle.
void requests_fail_invoking(const struct session *session, const struct error *error);
void requests_fail_all(const struct error *error);
