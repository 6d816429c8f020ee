// Raises the serial line of a reader that has just been opened, a tested step at a time.
#pragma once

#include "daemon/core/config.h"
#include "daemon/core/log.h"
#include "daemon/readers/child.h"
#include "daemon/readers/speed-notes.h"

// Lives inside its reader, across workers. The first five members are the reader's to fill in.
struct climb {
    const char *device;
    struct child *worker;
    struct log_topic *log;
    void (*done)(void *user);
    void *user;

    uint32_t baud;      // 0 unless the reader is on a serial line that we know
    uint32_t safe_baud; // for its kind of port
    uint32_t setting;   // by which it climbed
    uint32_t goal;
    enum {
        CLIMB_OVER,
        CLIMB_NOTING,
        CLIMB_STEPPING,
        CLIMB_CLEARING
    } stage;
    bool given_up; // the worker is gone, or is to stop

    char *note_path;
    struct speed_note standing; // from before this climb
    struct speed_note note;     // while the disk's thread writes it
    bool noted;

    // A line that passes its test can still fail now and then.
    uint32_t fell_at; // the speed of the last worker, if that ended on garbage
    unsigned falls;
    uint64_t first_fall;
    uint32_t cap; // 0 for none
    uint32_t fallbacks;
};

// For MESSAGE_LINE and MESSAGE_STEP. False if the message is wrong.
bool climb_on_message(struct climb *climb, const struct message *message);
// `done` follows in any case, perhaps before this returns.
void climb_start(struct climb *climb, const struct config *config);
// `done` then follows as soon as the note is true. Until then the worker must be left alone.
void climb_give_up(struct climb *climb);
void climb_on_worker_failed(struct climb *climb, const struct problem *problem);
void climb_clear(struct climb *climb);

static inline bool climb_is_over(const struct climb *climb)
{
    return climb->stage == CLIMB_OVER;
}
