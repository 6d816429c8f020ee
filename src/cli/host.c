#include "cli/host.h"

#include "base/processes.h"

#include <glib/gi18n.h>
#include <glob.h>
#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>

#define AUTO_GLOB __attribute__((cleanup(globfree))) glob_t

static void find(const struct host *host, const char *pattern, glob_t *paths)
{
    g_autofree char *whole = g_build_filename(host->root, pattern, NULL);
    if (glob(whole, GLOB_BRACE, NULL, paths) != 0)
        paths->gl_pathc = 0;
}

static enum severity severity_on(const struct host *host)
{
    return host->reader_works ? SEVERITY_HINT : SEVERITY_PROBLEM;
}

static void check_kernel_driver(const struct host *host, GPtrArray *findings)
{
    g_autofree char *module = g_build_filename(host->root, "sys/module/pn533_usb", NULL);
    if (g_file_test(module, G_FILE_TEST_EXISTS))
        finding_set_fix(findings_add(findings, "pn533_usb", severity_on(host),
                                     _("The kernel's driver pn533_usb is loaded, and holds USB "
                                       "readers.")),
                        _("Run \"sudo modprobe -r pn533_usb\". To keep it away, put \"blacklist "
                          "pn533_usb\" into /etc/modprobe.d/nfcsec.conf."));
}

static void check_pcscd(const struct host *host, GPtrArray *findings)
{
    if (host->devices && g_strv_contains(host->devices, "pcsc")) {
        if (!host->devices[1])
            findings_add(findings, "pcsc-only", SEVERITY_HINT,
                         _("PC/SC readers cannot link with a peer, and only read documents."));
        return;
    }
    if (process_is_running(host->root, "pcscd"))
        finding_set_fix(findings_add(findings, "pcscd", severity_on(host),
                                     _("pcscd is running, and may hold USB readers.")),
                        _("Unless you need it for smart cards, run \"sudo systemctl disable --now "
                          "pcscd.socket pcscd.service\". To read passports through it, put "
                          "\"device = pcsc\" into /etc/nfcsec/nfcsecd.conf."));
}

bool user_is_in_group(const char *user, gid_t group)
{
    const struct passwd *account = getpwnam(user);
    const struct group *entry = getgrgid(group);
    return (account && account->pw_gid == group) ||
           (entry && g_strv_contains((const char *const *)entry->gr_mem, user));
}

// A connection string is DRIVER:PATH[:SPEED], and the path may be a link.
bool device_names_port(const char *device, const struct stat *port)
{
    const char *start = strchr(device, '/');
    if (!start)
        return false;
    g_autofree char *path = g_strdup(start);
    struct stat status;
    char *speed = strrchr(path, ':');
    if (speed && stat(path, &status) < 0)
        *speed = '\0';
    return stat(path, &status) == 0 && status.st_dev == port->st_dev &&
           status.st_ino == port->st_ino;
}

static bool is_configured(const struct host *host, const struct stat *port)
{
    for (const char *const *device = host->devices; *device; device++)
        if (device_names_port(*device, port))
            return true;
    return false;
}

// Whether a line of /proc/PID/status, such as "Groups:", has this number.
static bool lists_id(const char *status, const char *line, unsigned id)
{
    g_autofree char *pattern = g_strdup_printf("^%s:.*\\b%u\\b", line, id);
    return g_regex_match_simple(pattern, status, G_REGEX_MULTILINE | G_REGEX_RAW, 0);
}

// Only the process shows which groups the daemon has: its unit grants some that the group database
// does not list.
static bool daemon_lacks_group(const struct host *host, uid_t user, gid_t group)
{
    AUTO_GLOB paths = {0};
    find(host, "proc/[0-9]*/status", &paths);
    for (size_t i = 0; i < paths.gl_pathc; i++) {
        g_autofree char *status = NULL;
        if (g_file_get_contents(paths.gl_pathv[i], &status, NULL, NULL) &&
            g_str_has_prefix(status, "Name:\tnfcsecd\n") && lists_id(status, "Uid", user))
            return !lists_id(status, "Gid", group) && !lists_id(status, "Groups", group);
    }
    return false;
}

static void check_group(const struct host *host, const char *path, const struct stat *port,
                        GPtrArray *findings)
{
    const struct passwd *account = getpwnam(host->service_user);
    if (!account || account->pw_uid == port->st_uid || port->st_mode & S_IWOTH)
        return;
    bool closed = (port->st_mode & (S_IRGRP | S_IWGRP)) != (S_IRGRP | S_IWGRP);
    if (!closed && !daemon_lacks_group(host, account->pw_uid, port->st_gid))
        return;
    struct finding *finding = closed ? findings_add(findings, "port-group", SEVERITY_HINT,
                                                    _("The mode of %s keeps its group out."), path)
                                     : findings_add(findings, "port-group", SEVERITY_HINT,
                                                    _("The user %s is not in the group of %s."),
                                                    host->service_user, path);
    bool listed = user_is_in_group(host->service_user, port->st_gid);
    const struct group *group = port->st_gid != 0 ? getgrgid(port->st_gid) : NULL;
    if (closed || !group)
        finding_set_fix(finding, _("Set GROUP=\"dialout\", MODE=\"0660\" for it in a udev rule."));
    else if (listed)
        finding_set_fix(finding, _("Run \"sudo systemctl restart nfcsecd\"."));
    else
        finding_set_fix(finding,
                        _("Run \"sudo usermod -aG %s %s\" and \"sudo systemctl restart nfcsecd\"."),
                        group->gr_name, host->service_user);
}

static void check_ports(const struct host *host, GPtrArray *findings)
{
    AUTO_GLOB paths = {0};
    find(host, "dev/tty{USB,ACM}[0-9]*", &paths);
    for (size_t i = 0; i < paths.gl_pathc; i++) {
        const char *path = paths.gl_pathv[i];
        struct stat port;
        if (stat(path, &port) < 0)
            continue;
        if (host->devices && !is_configured(host, &port))
            finding_set_fix(
                findings_add(findings, "serial-port", severity_on(host),
                             _("The serial port %s is not configured, and the daemon "
                               "never probes one by itself."),
                             path),
                _("If it is a PN532 dongle, put \"device = %s\" into "
                  "/etc/nfcsec/nfcsecd.conf and run \"sudo systemctl reload nfcsecd\"."),
                path);
        if (!host->reader_works)
            check_group(host, path, &port, findings);
    }
}

// It resets the adapter's interface, and so its port vanishes.
static void check_brltty(const struct host *host, GPtrArray *findings)
{
    AUTO_GLOB ports = {0};
    find(host, "dev/ttyUSB[0-9]*", &ports);
    if ((ports.gl_pathc == 0 || !host->reader_works) && process_is_running(host->root, "brltty"))
        finding_set_fix(
            findings_add(findings, "brltty", severity_on(host),
                         _("brltty is running, and takes a CH340 or CP2102 adapter for a braille "
                           "display, so that its port goes missing.")),
            _("Unless you use one, run \"sudo apt remove brltty\", and plug the reader in again."));
}

void host_examine(const struct host *host, GPtrArray *findings)
{
    check_kernel_driver(host, findings);
    check_pcscd(host, findings);
    check_brltty(host, findings);
    check_ports(host, findings);
}
