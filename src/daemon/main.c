#include "crypto/heap.h"
#include "daemon/bus/gate.h"
#include "daemon/bus/handout.h"
#include "daemon/core/background.h"
#include "daemon/core/service.h"
#include "daemon/documents/document-interface.h"
#include "daemon/documents/document.h"
#include "daemon/keys/key-methods.h"
#include "daemon/keys/key-queue.h"
#include "daemon/manager.h"
#include "daemon/peers/key-pairs.h"
#include "daemon/peers/request.h"
#include "daemon/peers/session-interface.h"
#include "daemon/readers/reader-interface.h"
#include "daemon/readers/readers.h"
#include "daemon/tap/dispatch.h"
#include "nfcsec/trial.h"

#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>

enum {
    EXIT_USAGE = 2
};

// How long the bus name is held back, so that a first caller sees the readers' true state.
#define SETTLE_LIMIT MILLISECONDS(1500)

static const struct error stop_reason = {ERROR_TERMINATED,
                                         "nfcsecd is stopping; call again once it runs"};

struct daemon {
    struct flags *flags;
    struct config *config;
    bool stopping;
    int status;
};

// Keeps secrets out of freed memory, core dumps, debuggers and swap. With a limit on locked memory,
// locking would make allocations fail later, so it is done only without one.
static void protect_memory(void)
{
    if (!heap_wipe_on_free())
        log_line(LOG_WARNING, "OpenSSL was in use before the start, so it may leave keys in freed "
                              "memory; run without LD_PRELOAD");
#ifdef M_PERTURB
    // sd-bus wipes a message at its end, but not the block that it leaves each time it grows.
    mallopt(M_PERTURB, 0xff);
#endif
    prctl(PR_SET_DUMPABLE, 0);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    struct rlimit locked;
    if (getrlimit(RLIMIT_MEMLOCK, &locked) != 0 || locked.rlim_cur != RLIM_INFINITY ||
        mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) != 0)
        log_line(LOG_INFO, "memory is not locked, so secrets could reach swap; to prevent that, "
                           "run with \"ulimit -l unlimited\"");
}

static void withdraw_failing_suites(void)
{
    for (const struct suite *const *suite = suites; *suite; suite++) {
        struct error error;
        if (trial_run(*suite, &error))
            continue;
        suite_withdraw(*suite);
        log_line(LOG_WARNING, "running without suite %u: %s", (*suite)->pid, error.text);
    }
}

static int on_stop_signal(sd_event_source *source, const struct signalfd_siginfo *signal,
                          void *user)
{
    struct daemon *daemon = user;
    daemon->stopping = true;
    return 0;
}

static void reload(struct daemon *daemon)
{
    struct error error;
    struct config *config = config_load(daemon->flags, &error);
    if (!config) {
        log_line(LOG_ERR, "%s; the settings stay as they were", error.text);
        return;
    }
    if (strcmp(config->bus, daemon->config->bus) != 0 ||
        strcmp(config->state_dir, daemon->config->state_dir) != 0)
        log_line(LOG_WARNING, "a change of bus or state-dir needs a restart");
    readers_configure(config);
    config_free(daemon->config);
    daemon->config = config;
    log_line(LOG_INFO, "the configuration is reloaded");
}

static int on_reload_signal(sd_event_source *source, const struct signalfd_siginfo *signal,
                            void *user)
{
    struct daemon *daemon = user;
    if (daemon->stopping)
        return 0;
    service_reloading();
    reload(daemon);
    service_ready();
    return 0;
}

static void watch_signals(struct daemon *daemon)
{
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGTERM);
    sigaddset(&blocked, SIGINT);
    sigaddset(&blocked, SIGHUP);
    sigaddset(&blocked, SIGCHLD);
    sigprocmask(SIG_BLOCK, &blocked, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGCHLD, SIG_DFL); // if it was inherited as ignored, no exit would be reported
    MUST(sd_event_add_signal(loop_get(), NULL, SIGTERM, on_stop_signal, daemon));
    MUST(sd_event_add_signal(loop_get(), NULL, SIGINT, on_stop_signal, daemon));
}

static void give_up(struct daemon *daemon, const char *problem)
{
    log_line(LOG_ERR, "%s", problem);
    daemon->stopping = true;
    daemon->status = EXIT_FAILURE;
}

static void run_once(struct daemon *daemon, uint64_t longest_wait)
{
    MUST(sd_event_run(loop_get(), longest_wait));
    bus_mind_backlog();
    if (!daemon->stopping && sd_bus_is_open(bus_get()) <= 0)
        give_up(daemon, "the bus has gone away; start nfcsecd again once it is back");
}

static void serve(struct daemon *daemon)
{
    struct error error;
    background_start();
    readers_start(&tap_dispatch);
    readers_configure(daemon->config);
    for (uint64_t end = loop_now() + SETTLE_LIMIT, now;
         !readers_settled() && !daemon->stopping && (now = loop_now()) < end;)
        run_once(daemon, end - now);
    if (!daemon->stopping && !bus_take_name(&error))
        give_up(daemon, error.text);
    if (!daemon->stopping) {
        MUST(sd_event_add_signal(loop_get(), NULL, SIGHUP, on_reload_signal, daemon));
        log_line(LOG_INFO, "version " NFCSEC_VERSION " is serving " BUS_NAME);
        service_ready();
    }
    while (!daemon->stopping)
        run_once(daemon, UINT64_MAX);

    service_stopping();
    readers_stop(&stop_reason);
    requests_fail_all(&stop_reason);
    while (!documents_stop(&stop_reason) || !readers_stopped()) {
        run_once(daemon, UINT64_MAX);
        requests_fail_all(&stop_reason);
    }
    key_queue_stop(&stop_reason);
    background_finish();
    sessions_free_all();
}

static void run(struct daemon *daemon)
{
    static const struct object_class *const classes[OBJECT_KINDS] = {
        [OBJECT_MANAGER] = &manager_class,
        [OBJECT_READER] = &reader_class,
        [OBJECT_SESSION] = &session_class,
        [OBJECT_DOCUMENT] = &document_class,
    };
    struct error error;
    protect_memory();
    watch_signals(daemon);
    if (!bus_open(daemon->config->bus, &error)) {
        give_up(daemon, error.text);
        return;
    }
    withdraw_failing_suites();
    key_pairs_start();
    keys_start(daemon->config->state_dir);
    clients_start();
    handouts_start();
    gate_start();
    objects_start(classes);
    struct object *manager = object_new(OBJECT_MANAGER, daemon, UID_NONE);

    serve(daemon);

    object_free(manager);
    gate_stop(&stop_reason);
    objects_stop();
    clients_stop();
    handouts_stop();
    keys_stop();
    key_pairs_stop();
}

int main(int argc, char **argv)
{
    umask(0077);
    struct error error;
    struct daemon daemon = {.flags = flags_parse(argv, &error)};
    daemon.config = daemon.flags ? config_load(daemon.flags, &error) : NULL;
    if (!daemon.config) {
        service_last_words(error.text);
        daemon.status = EXIT_USAGE;
    } else if (!flags_ask_for_check(daemon.flags)) {
        run(&daemon);
        bus_close();
    }
    g_clear_pointer(&daemon.config, config_free);
    g_clear_pointer(&daemon.flags, flags_free);
    return daemon.status;
}
