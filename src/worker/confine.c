#include "worker/confine.h"

#include <errno.h>
#include <fcntl.h>
#include <glib.h>
#include <seccomp.h>
#include <sys/ioctl.h>
#include <unistd.h>

// By name, since each architecture has only some of them. Any other call fails with EPERM.
// clang-format off
static const char *const allowed[] = {
    // Its descriptors. libnfc makes a new pipe after each abort.
    "read", "readv", "write", "writev", "pread64", "pwrite64", "lseek", "_llseek", "fstat", "fstat64",
    "recv", "recvfrom", "recvmsg", "close", "pipe", "pipe2",
    // Its sockets are connected, and so ignore an address.
    "send", "sendto", "sendmsg",
    // Waiting, and the time
    "poll", "ppoll", "ppoll_time64", "select", "_newselect", "pselect6", "pselect6_time64",
    "nanosleep", "clock_nanosleep", "clock_nanosleep_time64", "futex", "futex_time64", "sched_yield",
    "clock_gettime", "clock_gettime64", "gettimeofday", "time",
    // Memory
    "brk", "mmap", "mmap2", "mremap", "munmap", "mprotect", "madvise",
    // Itself
    "getpid", "getppid", "gettid", "getrandom", "rt_sigaction", "rt_sigprocmask", "rt_sigreturn",
    "sigreturn", "sigaltstack", "restart_syscall", "exit", "exit_group",
};

// Of a serial port. Others could type on a terminal, or have signals sent.
static const unsigned port_requests[] = {
    TCGETS, TCSETS, TCSETSW, TCSETSF, TCFLSH, TCSBRK, FIONREAD, TIOCOUTQ, TIOCNXCL,
    // TCGETS2 to TCSETSF2, with the kernel's struct termios2, which newer C libraries use
    _IOR('T', 0x2a, char[44]), _IOW('T', 0x2b, char[44]), _IOW('T', 0x2c, char[44]), _IOW('T', 0x2d, char[44]),
};
// clang-format on

static const unsigned request_families[] = {'U', 'k'}; // usbfs and spidev

struct filter {
    scmp_filter_ctx context;
    int result; // the first failure
};

static void allow(struct filter *filter, const char *name, const struct scmp_arg_cmp *condition)
{
    int number = seccomp_syscall_resolve_name(name);
    // A call that this architecture lacks has a negative number, which libseccomp passes over.
    if (filter->result == 0 && number != __NR_SCMP_ERROR)
        filter->result = seccomp_rule_add_array(filter->context, SCMP_ACT_ALLOW, number,
                                                condition ? 1 : 0, condition);
}

static void allow_if(struct filter *filter, const char *name, unsigned argument, uint32_t mask,
                     uint32_t value)
{
    allow(filter, name, &SCMP_CMP(argument, SCMP_CMP_MASKED_EQ, mask, value));
}

static void add_rules(struct filter *filter)
{
    for (size_t i = 0; i < G_N_ELEMENTS(allowed); i++)
        allow(filter, allowed[i], NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(port_requests); i++)
        allow_if(filter, "ioctl", 1, UINT32_MAX, port_requests[i]);
    for (size_t i = 0; i < G_N_ELEMENTS(request_families); i++)
        allow_if(filter, "ioctl", 1, _IOC_TYPEMASK << _IOC_TYPESHIFT,
                 request_families[i] << _IOC_TYPESHIFT);
    // The C library's fstat() is one of these.
    allow_if(filter, "newfstatat", 3, AT_EMPTY_PATH, AT_EMPTY_PATH);
    allow_if(filter, "fstatat64", 3, AT_EMPTY_PATH, AT_EMPTY_PATH);
    allow_if(filter, "statx", 2, AT_EMPTY_PATH, AT_EMPTY_PATH);
    allow_if(filter, "tgkill", 0, UINT32_MAX, (uint32_t)getpid()); // for abort()
}

// A daemon that was started by hand passes on a terminal that can be read as well.
static void make_write_only(int fd)
{
    if (!isatty(fd))
        return;
    g_autofree char *path = g_strdup_printf("/proc/self/fd/%d", fd);
    int other = open(path, O_WRONLY | O_NOCTTY | O_CLOEXEC);
    if (other < 0)
        other = open("/dev/null", O_WRONLY | O_CLOEXEC);
    if (other >= 0) {
        dup2(other, fd);
        close(other);
    }
}

int confine(void)
{
    make_write_only(STDOUT_FILENO);
    make_write_only(STDERR_FILENO);
    // This level loads with prctl. A systemd unit's own filter may refuse seccomp().
    seccomp_api_set(1);
    struct filter filter = {seccomp_init(SCMP_ACT_ERRNO(EPERM)), 0};
    if (!filter.context)
        return -ENOMEM;
    filter.result = seccomp_attr_set(filter.context, SCMP_FLTATR_API_SYSRAWRC, 1);
    add_rules(&filter);
    if (filter.result == 0)
        filter.result = seccomp_load(filter.context);
    seccomp_release(filter.context);
    return filter.result;
}
