#include "cli/interrupt.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

static sigset_t signals;
static GCancellable *cancellable;
static int bell_fd, received;

static int find_pending(void)
{
    sigset_t pending;
    sigpending(&pending);
    for (int number = 1; number < NSIG; number++)
        if (sigismember(&signals, number) == 1 && sigismember(&pending, number) == 1)
            return number;
    return 0;
}

static void *await_signals(void *unused)
{
    int number;
    struct pollfd bell = {.fd = bell_fd, .events = POLLIN};
    while (!interrupted())
        poll(&bell, 1, -1);
    g_cancellable_cancel(cancellable);
    sigwait(&signals, &number); // the first, now that it is noted
    sigwait(&signals, &number);
    interrupt_finish();
}

void interrupt_start(void)
{
    // A reader that has gone is an error like any other failed write.
    signal(SIGPIPE, SIG_IGN);
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    struct sigaction hangup;
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) // not under nohup
        sigaddset(&signals, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    bell_fd = signalfd(-1, &signals, SFD_CLOEXEC);
    if (bell_fd < 0)
        g_error("signalfd: %s", g_strerror(errno));
    cancellable = g_cancellable_new();
    g_thread_unref(g_thread_new("signals", await_signals, NULL));
}

GCancellable *interrupt_cancellable(void)
{
    return cancellable;
}

bool interrupted(void)
{
    g_atomic_int_compare_and_exchange(&received, 0, find_pending());
    return g_atomic_int_get(&received) != 0;
}

void interrupt_finish(void)
{
    int number = g_atomic_int_get(&received);
    signal(number, SIG_DFL);
    pthread_sigmask(SIG_UNBLOCK, &signals, NULL);
    raise(number);
    _exit(128 + number);
}

static void pass_on(GCancellable *parent, void *child)
{
    g_cancellable_cancel(child);
}

GCancellable *cancellable_after(GCancellable *parent)
{
    GCancellable *child = g_cancellable_new();
    g_cancellable_connect(parent, G_CALLBACK(pass_on), g_object_ref(child), g_object_unref);
    return child;
}
