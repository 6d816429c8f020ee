#include "cli/interrupt.h"

#include <signal.h>
#include <unistd.h>

static sigset_t signals;
static GCancellable *cancellable;
static int received;

static void *await_signals(void *unused)
{
    int number;
    sigwait(&signals, &number);
    g_atomic_int_set(&received, number);
    g_cancellable_cancel(cancellable);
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
    cancellable = g_cancellable_new();
    g_thread_unref(g_thread_new("signals", await_signals, NULL));
}

GCancellable *interrupt_cancellable(void)
{
    return cancellable;
}

bool interrupted(void)
{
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
