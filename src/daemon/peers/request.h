// The calls of Connect, Accept, Invoke and Pair. They wait in one list, and a peer takes one only
// at the moment when its PDU can go out, so a call that is given up before then has consumed
// nothing.
#pragma once

#include "daemon/bus/call.h"
#include "daemon/peers/key-search.h"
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
    const char *new_key;           // the name that Pair was given; else NULL
    struct call *call;
    struct peer *peer;               // set while its handshake runs
    char key_name[KEY_NAME_MAX + 1]; // that the handshake uses

    // With the option "any-key".
    struct key_ring *ring;
    struct key_search search;

    // With the option "retry".
    bool tries_once;     // its timeout was 0
    uint64_t refused_at; // 0 if it never was
    struct offer other;  // what the peer last asked for in vain
};

// What decides whether a call may have a peer.
struct encounter {
    const char *reader_path;
    uint64_t refused_at; // when the peer last refused a call with "retry"
    GSList *served;      // the uids whose calls with "once-per-tap" pass it over
};

// Takes the request, which is from g_malloc and has its call.
void requests_add(struct request *request);

bool request_passes_over(const struct request *request, const struct encounter *encounter);
bool request_waits_on(const struct request *request, const struct encounter *encounter);
bool request_matches(const struct request *request, const struct keying *offer);

// Whether a call is waiting that a peer on this reader could serve.
bool requests_wait_for(const char *reader_path);
// These return the oldest waiting call that the peer may serve, or NULL.
struct request *requests_find_recipient(const struct encounter *encounter,
                                        const struct keying *offer);
struct request *requests_find_connect(const struct encounter *encounter, uid_t caller);
// One with "any-key", which would serve the offer if the peer let it ask.
struct request *requests_find_asker(const struct encounter *encounter, const struct keying *offer);
// Calls that were refused come last, in turn, and only after a rest. They all rest after any
// refusal, so that the peer can ask too.
struct request *requests_find_sender(const struct encounter *encounter);
// Tells the calls what the peer asks for and nobody takes, if anything.
void requests_note_offer(const struct encounter *encounter, struct offer offer);

// Makes the machine owe the call's first PDU, as Recipient if it holds an offer.
MUST_USE bool request_begin(struct request *request, struct machine *machine, struct error *error);

// For a call with "retry" whose handshake was refused or cut off.
void request_try_again(struct request *request, bool refused);

// Each of these answers the call, or hands a Pair on, and frees the request.
void request_succeed(struct request *request, struct session *session);
void request_fail(struct request *request, const struct error *error);
// The waiting calls of Invoke on a session that is no longer idle.
void requests_fail_invoking(const struct session *session, const struct error *error);
void requests_fail_all(const struct error *error);
