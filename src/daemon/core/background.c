#include "daemon/core/background.h"

#include "daemon/core/loop.h"

#include <glib.h>
#include <sys/eventfd.h>

struct task {
    void (*work)(void *job);
    void (*done)(void *job);
    void *job;
    GThread *own_thread; // or NULL
};

static GThreadPool *thread;
static GAsyncQueue *finished;
static sd_event_source *bell;
static int bell_fd = -1;

static struct task *task_new(void (*work)(void *job), void (*done)(void *job), void *job)
{
    struct task *task = g_new(struct task, 1);
    *task = (struct task){work, done, job, NULL};
    return task;
}

static void hand_to_loop(struct task *task)
{
    g_async_queue_push(finished, task);
    eventfd_write(bell_fd, 1);
}

static void run_task(void *data, void *unused)
{
    struct task *task = data;
    task->work(task->job);
    hand_to_loop(task);
}

static void *run_task_apart(void *task)
{
    run_task(task, NULL);
    return NULL;
}

static void conclude_tasks(void)
{
    for (struct task *task; (task = g_async_queue_try_pop(finished)); g_free(task)) {
        if (task->own_thread)
            g_thread_join(task->own_thread);
        task->done(task->job);
    }
}

static int on_bell(sd_event_source *source, int fd, uint32_t events, void *userdata)
{
    eventfd_t count;
    eventfd_read(fd, &count);
    conclude_tasks();
    return 0;
}

void background_start(void)
{
    bell_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    MUST(sd_event_add_io(loop_get(), &bell, bell_fd, EPOLLIN, on_bell, NULL));
    MUST(sd_event_source_set_io_fd_own(bell, true));
    finished = g_async_queue_new();
    thread = g_thread_pool_new(run_task, NULL, 1, true, NULL);
}

void background_run(void (*work)(void *job), void (*done)(void *job), void *job)
{
    g_thread_pool_push(thread, task_new(work, done, job), NULL);
}

bool background_run_apart(void (*work)(void *job), void (*done)(void *job), void *job)
{
    struct task *task = task_new(work, done, job);
    task->own_thread = g_thread_try_new("document", run_task_apart, task, NULL);
    if (task->own_thread)
        return true;
    g_free(task);
    return false;
}

void background_post(void (*action)(void *user), void *user)
{
    hand_to_loop(task_new(NULL, action, user));
}

void background_finish(void)
{
    g_thread_pool_free(g_steal_pointer(&thread), false, true);
    conclude_tasks();
    g_clear_pointer(&finished, g_async_queue_unref);
    bell = sd_event_source_disable_unref(bell);
}
