// Two entities whose users act at random, and a listener who records what they send.
#pragma once

#include "nfcsec/entity.h"
#include "unit/fixture.h"

// Not ck_assert, which writes to a pipe even when it passes.
#define REQUIRE(simulation, condition, what)                                                       \
    do {                                                                                           \
        if (!(condition))                                                                          \
            ck_abort_msg("seed %u, frame %u: %s", (simulation)->seed, (simulation)->frames, what); \
    } while (0)

struct sent_message {
    uint32_t sn;
    GBytes *content;
};

struct user {
    struct simulation *simulation;
    struct user *peer;
    struct entity *entity;

    const struct suite *invokes; // at the next turn
    bool terminates;
    unsigned unread, capacity;
    uint64_t asleep_until; // it reads nothing before
    GQueue queued;         // of GBytes, which are also the tags
    bool head_begun;

    // Of the service that was established last.
    uint8_t binding[BINDING_SIZE];
    struct derived_keys keys;
    GArray *sent;      // of struct sent_message, in their order on the air
    unsigned received; // how many of the peer's
    bool out_of_step;  // by one of PID 1's weaknesses

    GByteArray *pdu; // as much as it has sent of its current one
};

struct simulation {
    unsigned seed, frames;
    bool meddled; // frames may be changed, so services may fail
    GRand *dice;
    struct random_source random;
    uint64_t now;
    struct user users[2];
    GHashTable *used; // the first octets of each nonce, public key and block of keystream
    // So that a test can tell that the runs reach what they are meant to.
    struct tally {
        unsigned delivered, busy_frames, failed_services, dropped_messages, out_of_step;
    } * tally;
};

static inline unsigned below(struct simulation *simulation, unsigned limit)
{
    return g_rand_int(simulation->dice) % limit;
}

static inline bool one_in(struct simulation *simulation, unsigned count)
{
    return below(simulation, count) == 0;
}

void user_arrive(struct user *user, const struct general_bytes *own,
                 const struct general_bytes *peer);
void user_leave(struct user *user);
// Perhaps makes a request, reads a message, or falls asleep.
void user_act(struct user *user);
void require_no_key_in_idle(const struct user *user);

// Takes each frame as its user sent it.
void listen_to(struct user *user, struct span frame);
