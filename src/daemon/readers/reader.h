// One device, and the worker that is kept running for it. What the worker is asked to do is the
// business of the reader's user.
#pragma once

#include "daemon/bus/object.h"
#include "daemon/core/log.h"
#include "daemon/readers/climb.h"

struct reader;

enum reader_activity {
    READER_SEARCHING,
    READER_ACTIVATED, // a link is up, but the peer has not yet spoken
    READER_INITIATOR,
    READER_TARGET,
    READER_DOCUMENT,
};

struct reader_user {
    // Makes what the others get as `user`.
    void *(*attach)(struct reader *reader);
    void (*detach)(void *user);
    // The worker has opened the device, and waits for orders.
    void (*opened)(void *user);
    // False for a message that the worker must not send now.
    bool (*message)(void *user, const struct message *message);
    // The worker takes no more orders. `reason` ends a link, and may be NULL if there is none.
    void (*closed)(void *user, const struct error *reason);
    enum reader_activity (*activity)(const void *user);
};

// For the list of readers.
struct reader_owner {
    void (*changed)(void);
    // A retired reader's worker has exited.
    void (*finished)(struct reader *reader);
    const struct config *(*config)(void);
    bool scans; // and so will find a reader that is plugged in anew
};

struct reader {
    struct object *object;
    char *device;
    char *name;
    struct problem problem; // its code is ERROR_NONE unless it has been logged
    enum {
        READER_DOWN,
        READER_OPENING,
        READER_OPEN,
    } life;
    enum reader_model model;
    bool reopening;    // as a routine, so it counts as open
    bool unconfined;   // its worker
    bool tried;        // the first attempt to open it is over
    bool retired;      // it goes as soon as it has no link
    bool logged_ready; // and no failure since
    char *published;
    struct log_topic log;

    uint16_t bitrate;   // of the link or card, in kbit/s; 0 without one
    uint32_t fallbacks; // how often it has had to slow down on the air
    struct climb climb;
    bool stranded; // by a step, and not heard from since
    bool exited;   // the worker, while the climb still used the disk

    struct child worker;
    struct timer restart;
    uint64_t restart_delay;

    const struct reader_owner *owner;
    const struct reader_user *callbacks;
    void *user;
};

struct reader *reader_new(const char *device, const struct reader_owner *owner,
                          const struct reader_user *callbacks);
// Ends a link at once with `reason`; without one, waits for the link to end.
void reader_retire(struct reader *reader, const struct error *reason);
void reader_free(struct reader *reader);

// A whole round of searching shows that the reader works; opening alone does not.
void reader_has_worked(struct reader *reader);
// Replaces the worker between two rounds, without a word to anybody.
void reader_reopen(struct reader *reader);
// Announces the properties if they have changed.
void reader_publish(struct reader *reader);

static inline bool reader_is_usable(const struct reader *reader)
{
    return reader->life == READER_OPEN || reader->reopening;
}

// False for the one that stands for pcscd's readers.
bool reader_can_link(const struct reader *reader);

// As the properties give them.
const char *reader_state(const struct reader *reader);
const char *reader_role(const struct reader *reader);
const char *reader_problem(const struct reader *reader);
const char *reader_problem_token(const struct reader *reader);
const char *reader_confinement(const struct reader *reader);
uint32_t reader_serial_speed(const struct reader *reader);
uint32_t reader_bitrate(const struct reader *reader);

static inline bool reader_is_linked(const struct reader *reader)
{
    return *reader_role(reader) != '\0';
}
