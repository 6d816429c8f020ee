// A door: waits for one peer after another, and outlasts all that keeps it from waiting.
#include "cli/job.h"
#include "cli/reader-choice.h"
#include "cli/streams.h"
#include "cli/visit.h"
#include "cli/waiting.h"

enum {
    DEFAULT_MAX_TIME_S = 30,
    MAX_TIME_MAX_S = 24 * 60 * 60,
    PAUSE_MS = 500, // after a call that failed, so that no failure makes us spin
};

static char *key_option, *max_time_option;

static const GOptionEntry entries[] = {
    TEXT_OPTION("key", key_option, N_("Admit only this stored key, instead of all of yours"),
                "NAME"),
    TEXT_OPTION("max-time", max_time_option, N_("How long a visit may take: 30 by default"),
                "SECONDS"),
    G_OPTION_ENTRY_NULL,
};

struct door {
    char **argv;
    unsigned max_seconds;
    NfcsecOptions *options;
    NfcsecClient *client;
    bool bus_closed;
    int64_t idle_since;
    bool began;          // our call was once taken up, so the flags and our permission are right
    const char *trouble; // the token of what keeps us from waiting, once it has been said
};

static bool read_options(struct door *door, GError **error)
{
    nfcsec_options_set_bind_to_connection(door->options, true);
    nfcsec_options_set_retry(door->options, true);
    nfcsec_options_set_once_per_tap(door->options, true);
    nfcsec_options_set_any_key(door->options, !key_option);
    return (!max_time_option || option_number("--max-time", max_time_option, 1, MAX_TIME_MAX_S,
                                              &door->max_seconds, error)) &&
           (!key_option || tap_choose_key(door->options, key_option, error));
}

// What is left of --timeout.
static int time_left_ms(const struct door *door)
{
    if (!common.has_timeout || common.timeout_ms == NFCSEC_TIMEOUT_NEVER)
        return NFCSEC_TIMEOUT_NEVER;
    return (int)MAX(common.timeout_ms - (g_get_monotonic_time() - door->idle_since) / 1000, 0);
}

static void on_vanished(NfcsecClient *client, const GError *why, struct door *door)
{
    door->bus_closed = failure_is(why, "no-bus");
}

// Any call would have the bus start a daemon that was stopped on purpose.
static bool reach_daemon(struct door *door, GError **error)
{
    if (door->client && !door->bus_closed)
        return nfcsec_client_get_version(door->client) ||
               REFUSE(error, "no-daemon",
                      _("nfcsecd has stopped; start it with \"systemctl start nfcsecd\""));
    g_clear_object(&door->client);
    door->bus_closed = false;
    door->client = client_open(error);
    if (door->client)
        g_signal_connect(door->client, "daemon-vanished", G_CALLBACK(on_vanished), door);
    return door->client != NULL;
}

static void announce(const struct door *door, struct waiting *waiting)
{
    waiting_announce(door->client, waiting, false,
                     _("Now waiting for a tap: a visitor runs \"nfcsecctl pipe --key NAME\"."));
    g_autoptr(GPtrArray) keys =
        nfcsec_client_list_keys(door->client, interrupt_cancellable(), NULL);
    if (keys && keys->len == 0)
        note(_("You have no key yet, so nobody is admitted; \"nfcsecctl pair NAME\" makes one."));
}

// Sets `refused` if it was a peer that made the call fail.
static NfcsecSession *await_visitor(struct door *door, bool *refused, GError **error)
{
    struct waiting waiting = {0};
    nfcsec_options_set_timeout(door->options, time_left_ms(door));
    nfcsec_client_connect_peer_async(door->client, NFCSEC_SERVICE_CHANNEL, NFCSEC_SUITE_PSK,
                                     door->options, interrupt_cancellable(), tap_on_connected,
                                     &waiting);
    bool taken_up = waiting_is_taken_up(door->client, &waiting);
    if (taken_up && (!door->began || door->trouble))
        announce(door, &waiting);
    NfcsecSession *session = waiting_finish(&waiting, error);
    // At its timeout, a call blames a peer that only asks for something else.
    *refused = !session && (failure_is(*error, "protocol-error") ||
                            (failure_is(*error, "peer-error") && time_left_ms(door) != 0) ||
                            (failure_is(*error, "no-such-key") && taken_up));
    if (taken_up) {
        door->began = true;
        door->trouble = NULL;
    }
    return session;
}

// Fails only if no peer came.
static bool serve_tap(struct door *door, GError **error)
{
    // A reader gets a new path when the daemon restarts.
    if (!reach_daemon(door, error) || !reader_choose(door->client, door->options, error))
        return false;
    bool refused;
    AUTO_TAP tap = {.client = g_object_ref(door->client), .suite = NFCSEC_SUITE_PSK};
    tap.session = await_visitor(door, &refused, error);
    if (tap.session) {
        visit_serve(&tap, door->argv, door->max_seconds);
    } else if (refused) {
        failure_reword(error, _("it has no key that is admitted here; to let it in, run "
                                "\"nfcsecctl pair NAME\" on both"));
        visit_report_refusal(*error);
        g_clear_error(error);
    } else {
        return false;
    }
    door->idle_since = g_get_monotonic_time();
    return true;
}

static gboolean on_rested(void *over)
{
    *(bool *)over = true;
    return G_SOURCE_REMOVE;
}

static void rest(void)
{
    bool over = false;
    g_timeout_add(PAUSE_MS, on_rested, &over);
    while (!over)
        g_main_context_iteration(NULL, true);
}

// Clears the error, unless it ends the door.
static void outlast(struct door *door, GError **error)
{
    if (failure_is(*error, "no-such-key"))
        tap_explain_missing_key(key_option, error);
    else if (failure_is(*error, "timeout"))
        failure_reword(error, _("no visitor came in time; raise --timeout, or leave it out"));
    else if (failure_is(*error, "terminated"))
        failure_reword(error, _("nfcsecd is stopping, or \"nfcsecctl close\" ended the wait"));
    bool passing =
        door->began || failure_is(*error, "no-daemon") || failure_is(*error, "terminated");
    if (!passing || time_left_ms(door) == 0 || interrupted())
        return;
    if (g_strcmp0(door->trouble, failure_token(*error)) != 0)
        note(_("Nobody is admitted until this is over: %s: %s"), failure_token(*error),
             (*error)->message);
    door->trouble = failure_token(*error);
    g_clear_error(error);
    rest();
}

static bool run(char **argv, GError **error)
{
    g_autoptr(NfcsecOptions) options = nfcsec_options_new();
    struct door door = {
        .argv = argv,
        .max_seconds = DEFAULT_MAX_TIME_S,
        .options = options,
        .idle_since = g_get_monotonic_time(),
    };
    if (!read_options(&door, error) || !job_check(argv[0], error) ||
        (common.json && !output_check(error)))
        return false;
    while (!*error && print_check(error) && !interrupted())
        if (!serve_tap(&door, error))
            outlast(&door, error);
    g_clear_object(&door.client);

    // A signal is the usual way to end it.
    if (interrupted())
        g_clear_error(error);
    return !*error;
}

const struct command command_listen = {
    .name = "listen",
    .summary = N_("Be a door: run a command for each device that has one of your keys"),
    .operand = OPERAND_COMMAND,
    .options = {entries},
    .run_with_words = run,
};
