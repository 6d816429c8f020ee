// Preloaded into a worker, this plays code that has taken it over. INTRUDER names a folder with the
// file "key" and the socket "bus". Without it, this plays a kernel that has no seccomp.
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <nfc/nfc.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

static void report(const char *act, long result)
{
    dprintf(STDERR_FILENO, "intruder: %s %s\n", act,
            result < 0 && errno == EPERM ? "refused" : "WORKED");
}

static void try_everything(const char *folder)
{
    pid_t parent = getppid();
    char key[256], other[256];
    struct sockaddr_un bus = {.sun_family = AF_UNIX};
    snprintf(key, sizeof key, "%s/key", folder);
    snprintf(other, sizeof other, "%s/other", folder);
    snprintf(bus.sun_path, sizeof bus.sun_path, "%s/bus", folder);

    report("open", open(key, O_RDONLY | O_CLOEXEC));
    report("create", creat(other, 0600));
    report("truncate", truncate(key, 0));
    report("chmod", chmod(key, 0666));
    report("link", link(key, other));
    report("rename", rename(key, other));
    report("unlink", unlink(key));
    report("mkdir", mkdir(other, 0700));
    report("socket", socket(AF_UNIX, SOCK_STREAM, 0));
    report("connect", connect(3, (struct sockaddr *)&bus, sizeof bus));
    report("kill", kill(parent, 0));
    report("tgkill", tgkill(parent, parent, 0));
    report("pidfd", syscall(SYS_pidfd_open, parent, 0));
    report("setown", fcntl(3, F_SETOWN, parent));
    report("fiosetown", ioctl(3, FIOSETOWN, &parent));
    report("type", ioctl(STDERR_FILENO, TIOCSTI, "x"));
    report("peek", syscall(SYS_process_vm_readv, parent, NULL, 0, NULL, 0, 0));
    report("uring", syscall(SYS_io_uring_setup, 0, NULL));
    report("exec", execl(other, other, NULL));
    dprintf(STDERR_FILENO, "intruder: done\n");
}

static void intrude(void)
{
    static bool tried;
    const char *folder = getenv("INTRUDER");
    if (folder && !tried)
        try_everything(folder);
    tried = true;
}

// The first thing that a worker does for an order.
int nfc_initiator_init(nfc_device *pnd)
{
    intrude();
    int (*real)(nfc_device *) = dlsym(RTLD_NEXT, "nfc_initiator_init");
    return real(pnd);
}

// Likewise for a card on a PC/SC reader. Its header may not be installed.
long SCardConnect(long context, const char *reader, unsigned long sharing, unsigned long protocols,
                  long *card, unsigned long *protocol);
long SCardConnect(long context, const char *reader, unsigned long sharing, unsigned long protocols,
                  long *card, unsigned long *protocol)
{
    intrude();
    __typeof__(SCardConnect) *real = dlsym(RTLD_NEXT, "SCardConnect");
    return real(context, reader, sharing, protocols, card, protocol);
}

int prctl(int option, ...)
{
    unsigned long arguments[4];
    va_list rest;
    va_start(rest, option);
    for (int i = 0; i < 4; i++)
        arguments[i] = va_arg(rest, unsigned long);
    va_end(rest);
    if (option != PR_SET_SECCOMP || getenv("INTRUDER"))
        return (int)syscall(SYS_prctl, option, arguments[0], arguments[1], arguments[2],
                            arguments[3]);
    errno = EINVAL;
    return -1;
}
