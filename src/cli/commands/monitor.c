#include "cli/describe.h"

struct monitor {
    bool over;
    GError *error;
};

static void show(const char *event, const char *kind, JsonObject *json, const char *text)
{
    g_autoptr(GDateTime) now = g_date_time_new_now_local();
    g_autofree char *time = g_date_time_format(now, common.json ? "%FT%T.%f%:z" : "%T");
    json_object_set_string_member(json, "event", event);
    json_object_set_string_member(json, "type", kind);
    json_object_set_string_member(json, "time", time);
    if (common.json)
        print_json(json);
    else
        print("%s %-8s %s", time, event, text);
}

static void on_object(NfcsecClient *client, NfcsecObject *object, const char *event)
{
    if (!describe_kind(object))
        return;
    g_autoptr(JsonObject) json = describe_as_json(object);
    g_autofree char *text = describe_as_text(object);
    show(event, describe_kind(object), json, text);
}

static void show_daemon(const char *event)
{
    g_autoptr(JsonObject) json = json_object_new();
    show(event, "daemon", json, "nfcsecd");
}

static void on_appeared(NfcsecClient *client, void *unused)
{
    show_daemon("added");
}

static void on_vanished(NfcsecClient *client, const GError *why, struct monitor *monitor)
{
    show_daemon("removed");
    if (failure_is(why, "no-bus") && !monitor->error)
        monitor->error = g_error_copy(why);
}

static gboolean on_time_up(void *data)
{
    struct monitor *monitor = data;
    monitor->over = true;
    return G_SOURCE_CONTINUE;
}

static void wake(GCancellable *cancellable, void *unused)
{
    g_main_context_wakeup(NULL);
}

static void show_present(NfcsecClient *client, GPtrArray *list(NfcsecClient *))
{
    g_autoptr(GPtrArray) objects = list(client);
    for (unsigned i = 0; i < objects->len; i++)
        on_object(client, objects->pdata[i], "present");
}

static bool run(const char *unused, GError **error)
{
    g_autoptr(NfcsecClient) client = client_open(error);
    if (!client)
        return false;
    struct monitor monitor = {0};
    g_signal_connect(client, "object-added", G_CALLBACK(on_object), (void *)"added");
    g_signal_connect(client, "object-changed", G_CALLBACK(on_object), (void *)"changed");
    g_signal_connect(client, "object-removed", G_CALLBACK(on_object), (void *)"removed");
    g_signal_connect(client, "daemon-appeared", G_CALLBACK(on_appeared), NULL);
    g_signal_connect(client, "daemon-vanished", G_CALLBACK(on_vanished), &monitor);
    show_present(client, nfcsec_client_list_readers);
    show_present(client, nfcsec_client_list_sessions);
    show_present(client, nfcsec_client_list_documents);

    bool timed = common.has_timeout && common.timeout_ms != NFCSEC_TIMEOUT_NEVER;
    unsigned timer = timed ? g_timeout_add((unsigned)common.timeout_ms, on_time_up, &monitor) : 0;
    g_cancellable_connect(interrupt_cancellable(), G_CALLBACK(wake), NULL, NULL);
    while (!monitor.error && print_check(&monitor.error) && !monitor.over && !interrupted())
        g_main_context_iteration(NULL, true);
    g_clear_handle_id(&timer, g_source_remove);

    // A signal is the usual way to end it.
    if (interrupted())
        g_clear_error(&monitor.error);
    if (monitor.error)
        g_propagate_error(error, monitor.error);
    return !*error;
}

const struct command command_monitor = {
    .name = "monitor",
    .summary = N_("Follow readers, peers, sessions and documents as they change"),
    .run = run,
};
