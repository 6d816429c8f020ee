#include "worker/orders.h"

#include "worker/confine.h"

#include <errno.h>
#include <glib.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>

static volatile sig_atomic_t stopping;
static bool (*on_stop)(void);

static void on_sigterm(int number)
{
    int saved = errno;
    stopping = true;
    // Each signal makes libnfc begin its wait anew, so reminders would keep it from ever ending.
    if (!on_stop || !on_stop())
        signal(SIGTERM, SIG_IGN);
    errno = saved;
}

// A PN532 that is left in target mode may stay mute, so every way out but SIGKILL closes it.
// Signals from a terminal are the daemon's to act on.
void orders_start(bool (*interrupt)(void))
{
    on_stop = interrupt;
    sigaction(SIGTERM, &(struct sigaction){.sa_handler = on_sigterm}, NULL);
    signal(SIGINT, SIG_IGN);
    signal(SIGHUP, SIG_IGN);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

bool orders_stopping(void)
{
    return stopping;
}

void tell(enum message_type type, struct span body)
{
    if (!message_send(WORKER_FD, type, body))
        stopping = true;
}

void tell_text(enum message_type type, const char *text)
{
    tell(type, SPAN(text, MIN(strlen(text), MESSAGE_BODY_MAX)));
}

void tell_problem(const struct problem *problem)
{
    uint8_t octets[PROBLEM_BODY_MAX];
    struct writer body = WRITER_ON(octets);
    problem_write(problem, &body);
    tell(MESSAGE_FAILED, writer_span(&body));
}

void tell_ready(const char *name)
{
    int result = confine();
    if (result < 0)
        tell_text(MESSAGE_UNCONFINED, strerror(-result));
    tell_text(MESSAGE_READY, name);
}

bool orders_pause(int milliseconds)
{
    struct pollfd daemon = {.fd = WORKER_FD, .events = POLLIN};
    return !stopping && poll(&daemon, 1, milliseconds) == 0;
}

bool await_order(struct message *order)
{
    int result = -EINTR;
    while (result == -EINTR && !stopping)
        result = message_receive(WORKER_FD, order);
    if (result <= 0)
        stopping = true;
    return !stopping;
}
