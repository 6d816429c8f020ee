#include "cli/command.h"
#include "cli/host-usb.h"
#include "cli/link-test.h"

#include <grp.h>

#define SERVICE_USER "nfcsecd"
#define USERS_GROUP "nfcsec"

enum {
    // A daemon that has just started needs up to this long to try its readers.
    SETTLE_LIMIT_MS = 8000,
    SETTLE_STEP_MS = 50,
};

static gboolean tests_link;

static const GOptionEntry entries[] = {
    FLAG_OPTION("link", tests_link, N_("Measure the link with a device that does the same")),
    G_OPTION_ENTRY_NULL,
};

static NfcsecClient *check_daemon(GPtrArray *findings, GError **error)
{
    NfcsecClient *client = client_open(error);
    if (client) {
        findings_add(findings, "daemon", SEVERITY_OK, _("nfcsecd is running."));
        return client;
    }
    bool no_bus = failure_is(*error, "no-bus") || failure_is(*error, "invalid-argument");
    finding_set_fix(
        findings_add(findings, no_bus ? "bus" : "daemon", SEVERITY_PROBLEM, "%s",
                     (*error)->message),
        "%s",
        no_bus ? _("Check --bus and NFCSEC_BUS. For the system bus, run \"sudo systemctl start "
                   "dbus\".")
               : _("Run \"sudo systemctl start nfcsecd\". If that fails, \"journalctl -u "
                   "nfcsecd\" says why."));
    return NULL;
}

static void check_permission(NfcsecClient *client, GPtrArray *findings, GError **error)
{
    g_autoptr(GPtrArray) keys = nfcsec_client_list_keys(client, interrupt_cancellable(), error);
    if (keys) {
        findings_add(findings, "permission", SEVERITY_OK, _("You may use it."));
        return;
    }
    bool refused = failure_is(*error, "not-authorized");
    struct finding *finding = findings_add(findings, refused ? "permission" : "keys",
                                           SEVERITY_PROBLEM, "%s", (*error)->message);
    if (!refused)
        return;
    const struct group *entry = getgrnam(USERS_GROUP);
    bool exists = entry != NULL;
    gid_t group = exists ? entry->gr_gid : 0;
    if (!exists)
        finding_set_fix(finding,
                        _("Run \"sudo systemd-sysusers\" to make the group nfcsec, then \"sudo "
                          "usermod -aG nfcsec %s\", and log in again."),
                        g_get_user_name());
    else if (!user_is_in_group(g_get_user_name(), group))
        finding_set_fix(finding, _("Run \"sudo usermod -aG nfcsec %s\", and log in again."),
                        g_get_user_name());
    else
        finding_set_fix(finding, _("You are in the group nfcsec. Log in again, and check that "
                                   "polkit is installed and running."));
}

static bool is_being_opened(NfcsecReader *reader)
{
    return strcmp(nfcsec_reader_get_problem_token(reader), "opening") == 0;
}

static GPtrArray *list_settled_readers(NfcsecClient *client)
{
    for (int waited = 0;; waited += SETTLE_STEP_MS) {
        g_autoptr(GPtrArray) readers = nfcsec_client_list_readers(client);
        bool settled = true;
        for (unsigned i = 0; i < readers->len; i++)
            settled &= !is_being_opened(readers->pdata[i]);
        if (settled || interrupted() || waited >= SETTLE_LIMIT_MS || common.timeout_ms == 0)
            return g_steal_pointer(&readers);
        g_usleep(SETTLE_STEP_MS * G_TIME_SPAN_MILLISECOND);
    }
}

// The daemon words a problem as its cause, a semicolon and the remedy.
static bool check_reader(NfcsecReader *reader, GPtrArray *findings)
{
    const char *device = nfcsec_reader_get_device(reader);
    if (strcmp(nfcsec_reader_get_state(reader), "unavailable") != 0) {
        findings_add(findings, "reader", SEVERITY_OK, _("The reader %s works."), device);
        if (strcmp(nfcsec_reader_get_confinement(reader), "none") == 0)
            finding_set_fix(
                findings_add(findings, "confinement", SEVERITY_HINT,
                             _("The kernel refuses to confine the worker of %s with seccomp, so a "
                               "fault in libnfc could expose the keys."),
                             device),
                _("Use a kernel with CONFIG_SECCOMP_FILTER, and allow seccomp in a container."));
        return true;
    }
    g_auto(GStrv) problem = g_strsplit(nfcsec_reader_get_problem(reader), "; ", 2);
    struct finding *finding =
        findings_add(findings, "reader", SEVERITY_PROBLEM, _("The reader %s is not usable: %s"),
                     device, problem[0] ? problem[0] : "?");
    if (problem[0] && problem[1])
        finding_set_fix(finding, "%s", problem[1]);
    return false;
}

// Returns the readers' connection strings.
static char **check_readers(NfcsecClient *client, GPtrArray *findings, bool *one_works)
{
    g_autoptr(GPtrArray) readers = list_settled_readers(client);
    char **devices = g_new0(char *, readers->len + 1);
    for (unsigned i = 0; i < readers->len; i++) {
        devices[i] = g_strdup(nfcsec_reader_get_device(readers->pdata[i]));
        *one_works |= check_reader(readers->pdata[i], findings);
    }
    if (readers->len == 0)
        finding_set_fix(
            findings_add(findings, "reader", SEVERITY_PROBLEM, _("The daemon has no reader.")),
            _("Plug one in. Name a serial one in /etc/nfcsec/nfcsecd.conf, as in \"device = "
              "/dev/ttyUSB0\", and run \"sudo systemctl reload nfcsecd\"."));
    return devices;
}

static void show(const GPtrArray *findings, bool healthy)
{
    static const char *const severities[] = {
        [SEVERITY_OK] = N_("ok"),
        [SEVERITY_HINT] = N_("hint"),
        [SEVERITY_PROBLEM] = N_("problem"),
    };
    g_autoptr(JsonObject) json = json_object_new();
    json_object_set_boolean_member(json, "ok", healthy);
    JsonArray *array = json_add_array(json, "findings");
    for (unsigned i = 0; i < findings->len; i++) {
        const struct finding *finding = findings->pdata[i];
        JsonObject *element = json_object_new();
        json_object_set_string_member(element, "check", finding->check);
        json_object_set_string_member(element, "severity", severities[finding->severity]);
        json_object_set_string_member(element, "text", finding->text);
        json_object_set_string_member(element, "fix", finding->fix);
        json_array_add_object_element(array, element);
        if (!common.json)
            print("%-8s %s", _(severities[finding->severity]), finding->text);
        if (!common.json && finding->fix)
            print("%-8s %s %s", "", _("Fix:"), finding->fix);
    }
    if (common.json)
        print_json(json);
}

static bool run(const char *unused, GError **error)
{
    if (tests_link)
        return link_test_run(error);
    g_autoptr(GPtrArray) findings = findings_new();
    g_autoptr(NfcsecClient) client = check_daemon(findings, error);
    struct host host = {.root = "/", .service_user = SERVICE_USER};
    g_auto(GStrv) devices = NULL;
    if (client) {
        check_permission(client, findings, error);
        devices = check_readers(client, findings, &host.reader_works);
    }
    host.devices = (const char *const *)devices;
    host_examine(&host, findings);
    host_examine_usb(&host, findings);
    if (!*error && !host.reader_works)
        failure_set(error, "no-reader", _("no reader works; try the fixes"));
    show(findings, !*error);
    return !*error;
}

const struct command command_doctor = {
    .name = "doctor",
    .summary = N_("Find out why a reader does not work, and print the fix"),
    .options = {entries},
    .run = run,
};
