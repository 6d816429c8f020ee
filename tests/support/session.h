// The calls of Manager and Session that most tests need. Options are written as for options_value.
#pragma once

#include "support/device.h"

#define NO_WAIT "'timeout': <uint32 0>"

// One end of a service.
struct session {
    struct client *client;
    const char *path;
    GVariant *info;
};

struct call *start_connect(struct client *client, const char *service, int suite,
                           const char *options);
// Returns once the call waits in the daemon.
struct call *start_accept(struct client *client, const char *service, int suite,
                          const char *options);
// Waits for a Connect or an Accept to succeed.
struct session session_of(struct client *client, struct call *call);

struct sessions {
    struct session sender;
    struct session recipient;
};

// Runs a handshake, and checks that both ends agree on its result.
struct sessions establish(struct client *sender, struct client *recipient, const char *service,
                          int suite);
void assert_same_service(struct session one, struct session other);
// A secure channel with suite 2, from `a` as Sender.
struct sessions establish_channel(struct pair pair);

struct call *add_key(struct client *client, const char *name, struct span key, const char *options);
// Gives both the same key named `default`, and returns it.
struct span share_key(struct client *one, struct client *other);

// For members without arguments.
struct call *session_call(struct session session, const char *member);
struct call *send_data(struct session session, struct span message);
struct call *retrieve_data(struct session session, const char *options);
void assert_retrieves(struct session session, struct span message);
// Sends a message and retrieves it at the other end.
void assert_carries(struct session from, struct session to, struct span message);
// Waits until it is closed, and checks the reason and the one signal that told of it.
void assert_closes(struct session session, const char *reason);
const char *session_state(struct session session);

// False, with a note that the test is skipped, if the daemon lacks the suite as OpenSSL does.
bool has_suite(struct client *client, int suite);
