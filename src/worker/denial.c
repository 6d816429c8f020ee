#include "worker/denial.h"

#include <glib.h>
#include <grp.h>
#include <unistd.h>

#define DENIED(error, ...)                                                                         \
    error_format(error, ERROR_NO_READER, "permission denied for " __VA_ARGS__)

// The process is asked, not the group database, which knows nothing of the unit's groups.
static bool has_group(gid_t group)
{
    return getegid() == group || group_member(group);
}

static bool mode_admits_us(const struct stat *port)
{
    mode_t needed = port->st_uid == geteuid() ? S_IRUSR | S_IWUSR
                    : has_group(port->st_gid) ? S_IRGRP | S_IWGRP
                                              : S_IROTH | S_IWOTH;
    return (port->st_mode & needed) == needed;
}

// NULL if joining it would not help, or if it is root's.
static const struct group *group_to_join(const struct stat *port)
{
    mode_t needed = S_IRGRP | S_IWGRP;
    if (port->st_uid == geteuid() || port->st_gid == 0 || (port->st_mode & needed) != needed)
        return NULL;
    return getgrgid(port->st_gid);
}

void denial_explain_port(const char *path, const struct stat *port, struct error *error)
{
    const struct group *group = port ? group_to_join(port) : NULL;
    if (!port)
        DENIED(error, "a folder on the way to %s; name the port by its path in /dev", path);
    else if (mode_admits_us(port))
        DENIED(error,
               "%s, though its mode admits the daemon; restart nfcsecd, and if that does not help, "
               "add a DeviceAllow= for the port with \"systemctl edit nfcsecd\"",
               path);
    else if (group)
        DENIED(error, "%s; add the daemon's user to the group %s, and restart nfcsecd", path,
               group->gr_name);
    else
        DENIED(error,
               "%s, whose owner and mode (%04o) keep the daemon out; turn off any serial console "
               "on it, or set GROUP=\"dialout\", MODE=\"0660\" in a udev rule",
               path, port->st_mode & ALLPERMS);
}

void denial_explain_usb(const char *group, struct error *error)
{
    const struct group *entry = getgrnam(group);
    if (entry && has_group(entry->gr_gid))
        DENIED(error,
               "the USB reader, though the daemon has the group %s; check that udev has "
               "60-nfcsecd.rules and that it lists the reader, and plug the reader in again",
               group);
    else
        DENIED(error, "the USB reader; add the daemon's user to the group %s, and restart nfcsecd",
               group);
}
