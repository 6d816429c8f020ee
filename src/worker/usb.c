#include "worker/usb.h"

#include "base/usb.h"
#include "reader/message.h"
#include "worker/denial.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/usbdevice_fs.h>
#include <sys/ioctl.h>
#include <unistd.h>

static bool explain_holder(const struct usb_reader *reader, int fd, struct problem *problem)
{
    struct usbdevfs_getdriver holder = {0};
    // Programs hold a device through the driver usbfs.
    if (ioctl(fd, USBDEVFS_GETDRIVER, &holder) == 0 && *holder.driver &&
        strcmp(holder.driver, "usbfs") != 0)
        return PROBLEM(problem, PROBLEM_IN_USE,
                       "the %s is held by the kernel's driver %s; run \"modprobe -r %s\"",
                       reader->model, holder.driver, holder.driver);
    return PROBLEM(problem, PROBLEM_IN_USE,
                   "the %s is in use by another program, such as pcscd or another nfcsecd; stop "
                   "that program, or read passports through pcscd with device = pcsc",
                   reader->model);
}

// A claim that fails does not disturb the holder.
static bool check_free(const struct usb_reader *reader, struct problem *problem)
{
    int fd = open(reader->path, O_RDWR | O_CLOEXEC);
    if (fd < 0 && (errno == EACCES || errno == EPERM)) {
        problem->kind = PROBLEM_DENIED;
        denial_explain_usb("plugdev", &problem->error);
    }
    if (fd < 0)
        return false;
    unsigned interface = 0;
    bool usable = true;
    if (ioctl(fd, USBDEVFS_CLAIMINTERFACE, &interface) == 0)
        ioctl(fd, USBDEVFS_RELEASEINTERFACE, &interface);
    else if (errno == EBUSY)
        usable = explain_holder(reader, fd, problem);
    close(fd);
    return usable;
}

char *usb_choose(const char *device, struct problem *problem)
{
    bool exact = *device == WORKER_EXACT_MARK;
    device += exact;
    PROBLEM_SET(problem, PROBLEM_MISSING, "no USB reader for %s is plugged in; plug one in%s",
                device, exact ? "" : ", or correct the device setting");
    g_autoptr(GPtrArray) readers = usb_readers_list();
    for (unsigned i = 0; i < readers->len; i++) {
        const struct usb_reader *reader = readers->pdata[i];
        bool meant = exact ? strcmp(device, reader->connstring) == 0
                           : usb_name_covers(device, reader, readers);
        if (meant && check_free(reader, problem))
            return g_strdup(reader->connstring);
    }
    return NULL;
}

void usb_suggest(struct problem *problem)
{
    g_autoptr(GPtrArray) readers = usb_readers_list();
    if (readers->len == 0)
        return;
    const struct usb_reader *reader = readers->pdata[0];
    const struct error before = problem->error;
    error_format(&problem->error, before.code, "%s (the %s on USB would be device = %s)",
                 before.text, reader->model, reader->driver);
}
