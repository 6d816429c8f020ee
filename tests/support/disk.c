#include "support/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>
#include <unistd.h>

static bool write_setting(const char *path, const char *value)
{
    int fd = open(path, O_WRONLY | O_CLOEXEC);
    return fd >= 0 && write(fd, value, strlen(value)) > 0 && close(fd) == 0;
}

// For this test's process and its children. It must have no threads yet.
static bool make_mounts_private(void)
{
    const char *user = text("%u %u 1", geteuid(), geteuid());
    const char *group = text("%u %u 1", getegid(), getegid());
    bool apart = unshare(CLONE_NEWNS) == 0 || (unshare(CLONE_NEWUSER | CLONE_NEWNS) == 0 &&
                                               write_setting("/proc/self/setgroups", "deny") &&
                                               write_setting("/proc/self/uid_map", user) &&
                                               write_setting("/proc/self/gid_map", group));
    return apart && mount("none", "/", NULL, MS_REC | MS_PRIVATE, NULL) == 0;
}

static void unmount(void *path)
{
    ck_assert_int_eq(umount2(path, MNT_DETACH), 0);
}

const char *disk_new(void)
{
    const char *disk = new_directory();
    if (make_mounts_private() && mount("tmpfs", disk, "tmpfs", 0, "size=512k") == 0)
        return keep_with((void *)disk, unmount);
    g_printerr("%s is skipped: no private tmpfs can be mounted\n", tcase_name());
    return NULL;
}

void disk_fill(const char *path)
{
    static const char block[4096];
    int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    ck_assert_int_ge(fd, 0);
    while (write(fd, block, sizeof block) > 0)
        continue;
    ck_assert_int_eq(errno, ENOSPC);
    close(fd);
}

void disk_make_read_only(const char *disk)
{
    ck_assert_int_eq(mount("none", disk, NULL, MS_REMOUNT | MS_RDONLY, NULL), 0);
}
