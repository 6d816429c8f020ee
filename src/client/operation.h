// Every operation runs in one private thread, which has all the state. That is why a blocking call
// needs no main loop, and why signals and replies are seen in the order of their arrival.
#pragma once

#include <gio/gio.h>
#include <stdbool.h>

GMainContext *worker_context(void);
// Runs the function once in that context, never at once.
void post(GMainContext *context, GSourceOnceFunc function, void *data);

// Runs the function once in the worker, unless the alarm is set anew or cleared before. `*alarm`
// starts as NULL, and stays set until alarm_clear.
void alarm_set(GSource **alarm, guint milliseconds, GSourceOnceFunc function, void *data);
void alarm_clear(GSource **alarm);

struct operation;
typedef void operation_step(struct operation *operation);

// The first member of a larger struct.
struct operation {
    GTask *task; // NULL once it is answered
    GCancellable *cancellable;
    gulong cancel_handler;
    bool cancelled;
    operation_step *start;  // not if it is cancelled by then
    operation_step *cancel; // may be NULL; only between the start and the answer
    operation_step *clear;  // may be NULL
};

// These two are called in the user's thread. The answer drops the first reference.
void *operation_new(size_t size, void *source, GCancellable *cancellable,
                    GAsyncReadyCallback callback, void *user_data);
void operation_launch(struct operation *operation);

void *operation_ref(void *operation);
void operation_unref(void *operation);

// These take the result. Only the first answer counts.
void operation_return(struct operation *operation, void *result, GDestroyNotify destroy);
void operation_return_size(struct operation *operation, size_t size);
void operation_fail(struct operation *operation, GError *error);
void operation_fail_cancelled(struct operation *operation);

void *operation_finish(void *source, GAsyncResult *result, GError **error);
// For an operation whose result is NULL.
gboolean operation_finish_empty(void *source, GAsyncResult *result, GError **error);

struct waiter {
    GMainContext *context;
    GAsyncResult *result;
};

struct waiter waiter_begin(void);
void waiter_wake(GObject *source, GAsyncResult *result, void *waiter);
GAsyncResult *waiter_end(struct waiter *waiter);

// Calls an _async function without its last two arguments, and waits for its GAsyncResult.
#define WAIT_FOR(function, ...)                                                                    \
    ({                                                                                             \
        struct waiter waiter = waiter_begin();                                                     \
        function(__VA_ARGS__, waiter_wake, &waiter);                                               \
        waiter_end(&waiter);                                                                       \
    })
