#include "daemon/keys/key-queue.h"

#include "daemon/bus/bus.h"
#include "daemon/core/background.h"
#include "daemon/core/loop.h"

#define BACKLOG_PAUSE MILLISECONDS(20)

struct task {
    uid_t uid;
    uint64_t round; // it follows the tasks of all earlier rounds
    void (*work)(void *job);
    void (*done)(void *job, const struct error *refusal);
    void *job;
};

static GQueue waiting; // by round
static struct task *running;
static uint64_t current_round;
static struct timer pause_timer;
static const struct error *stopped;

static void run_next(void *unused);

static void run_task(void *data)
{
    const struct task *task = data;
    task->work(task->job);
}

static void conclude(void *data)
{
    g_autofree struct task *task = data;
    running = NULL;
    task->done(task->job, NULL);
    run_next(NULL);
}

static void run_next(void *unused)
{
    if (running || !waiting.head)
        return;
    // A list of keys can be large, so none is made while the bus takes no replies.
    if (bus_has_backlog()) {
        timer_start(&pause_timer, BACKLOG_PAUSE, run_next, NULL);
        return;
    }
    running = g_queue_pop_head(&waiting);
    current_round = running->round;
    background_run(run_task, conclude, running);
}

void key_queue_add(uid_t uid, void (*work)(void *job),
                   void (*done)(void *job, const struct error *refusal), void *job)
{
    if (stopped) {
        done(job, stopped);
        return;
    }
    struct task *task = g_new(struct task, 1);
    *task = (struct task){uid, current_round + 1, work, done, job};
    GList *place = waiting.head;
    for (const GList *item = waiting.head; item; item = item->next)
        if (((struct task *)item->data)->uid == uid)
            task->round = ((struct task *)item->data)->round + 1;
    while (place && ((struct task *)place->data)->round <= task->round)
        place = place->next;
    g_queue_insert_before(&waiting, place, task);
    run_next(NULL);
}

void key_queue_stop(const struct error *reason)
{
    stopped = reason;
    timer_clear(&pause_timer);
    for (struct task *task; (task = g_queue_pop_head(&waiting)); g_free(task))
        task->done(task->job, reason);
}
