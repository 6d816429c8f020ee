#include "cli/visit.h"

#include "cli/job.h"
#include "cli/pump.h"

struct visit {
    struct pump pump;
    struct job job;
    const char *key;
    unsigned max_seconds;
};

// The end mark tells the peer of success, so a command that fails gets only its output delivered.
static bool read_answer(void *user, struct secret *chunk, GError **error)
{
    struct visit *visit = user;
    struct pump *pump = &visit->pump;
    if (!job_read(&visit->job, chunk, pump->ended, error))
        return false;
    if (chunk->size > 0 || visit->job.status == 0)
        return true;
    g_output_stream_flush(g_io_stream_get_output_stream(G_IO_STREAM(pump->stream)), pump->ended,
                          NULL);
    return REFUSE(error, "command-failed", _("the command ended with status %d"),
                  visit->job.status);
}

static bool write_request(void *user, struct span data, GError **error)
{
    struct visit *visit = user;
    return job_write(&visit->job, data, visit->pump.ended, error);
}

static gboolean on_time_up(void *aborted)
{
    g_cancellable_cancel(aborted);
    return G_SOURCE_CONTINUE;
}

static void explain(const struct visit *visit, GError **error)
{
    if (interrupted()) {
        g_clear_error(error);
        failure_set(error, "cancelled", "%s", _("stopped by a signal"));
    } else if (g_get_monotonic_time() >= visit->job.deadline) {
        g_clear_error(error);
        failure_set(error, "timeout",
                    _("the visitor or the command took over %u s; if that is too short, raise "
                      "--max-time"),
                    visit->max_seconds);
    } else if (visit->pump.peer_command) {
        failure_reword(error,
                       _("the visitor runs \"nfcsecctl %s\"; a door takes \"nfcsecctl pipe --key "
                         "NAME\""),
                       visit->pump.peer_command);
    } else if (failure_is(*error, "link-lost")) {
        failure_reword(error, _("the devices parted too early; keep them together until the "
                                "visitor's command ends"));
    } else if (failure_is(*error, "terminated")) {
        failure_reword(error, _("the visitor stopped, or the session was closed; tap again"));
    }
}

static void run_command(struct visit *visit, char **argv, GError **error)
{
    g_auto(GStrv) environment = g_environ_setenv(g_get_environ(), "NFCSEC_KEY", visit->key, true);
    int64_t deadline = g_get_monotonic_time() + visit->max_seconds * G_TIME_SPAN_SECOND;
    if (!job_start(&visit->job, argv, environment, deadline, error))
        return;
    unsigned timer = g_timeout_add(visit->max_seconds * 1000, on_time_up, visit->pump.aborted);
    if (!pump_run(&visit->pump, error))
        explain(visit, error);
    g_clear_handle_id(&timer, g_source_remove);
    job_finish(&visit->job, interrupt_cancellable());
}

// `key` is NULL for a stranger, and `job` too.
static void print_tap(JsonObject *object, const char *key, const struct job *job,
                      const GError *error)
{
    g_autoptr(GDateTime) now = g_date_time_new_now_local();
    g_autofree char *time = g_date_time_format(now, "%FT%T.%f%:z");
    json_object_set_string_member(object, "time", time);
    json_object_set_boolean_member(object, "admitted", key != NULL);
    json_set_text_or_null(object, "key", key);
    if (job && job->exited)
        json_object_set_int_member(object, "status", job->status);
    else
        json_object_set_null_member(object, "status");
    json_set_text_or_null(object, "error", error ? failure_token(error) : NULL);
    json_set_text_or_null(object, "message", error ? error->message : NULL);
    print_json_even_if_interrupted(object);
}

static void report(const struct visit *visit, const GError *error)
{
    if (common.json) {
        g_autoptr(JsonObject) object = pump_describe(&visit->pump);
        print_tap(object, visit->key, &visit->job, error);
    } else if (error) {
        note(_("The visit of \"%s\" failed: %s: %s"), visit->key, failure_token(error),
             error->message);
    } else {
        note(_("Served \"%s\"."), visit->key);
    }
}

void visit_serve(struct tap *tap, char **argv, unsigned max_seconds)
{
    struct visit visit = {
        .pump = {.read = read_answer,
                 .write = write_request,
                 .user = &visit,
                 .refuses_greeting = true},
        .key = nfcsec_session_get_key_name(tap->session),
        .max_seconds = max_seconds,
    };
    if (!common.json)
        note(_("Admitted \"%s\"."), visit.key);
    g_autoptr(GError) error = NULL;
    if (pump_open(&visit.pump, tap, &error))
        run_command(&visit, argv, &error);
    report(&visit, error);
    pump_clear(&visit.pump);
}

void visit_report_refusal(const GError *why)
{
    g_autoptr(JsonObject) object = json_object_new();
    if (common.json)
        print_tap(object, NULL, NULL, why);
    else
        note(_("Refused a device: %s: %s"), failure_token(why), why->message);
}
