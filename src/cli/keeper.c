#include "cli/keeper.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

// Forked from a process with threads, so it makes only system calls. It has no signal handlers.
static _Noreturn void keep(int lifeline, int input)
{
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    prctl(PR_SET_NAME, "nfcsec-keeper"); // so that "killall nfcsecctl" spares it
    dup2(lifeline, STDIN_FILENO);
    dup2(input, STDOUT_FILENO);
    closefrom(STDERR_FILENO);

    pid_t group = 0;
    while (read(STDIN_FILENO, &group, sizeof group) > 0)
        continue;
    if (group > 1)
        kill(-group, SIGKILL);
    // A reader may have left the group, or belong to another user, as under sudo.
    poll(&(struct pollfd){.fd = STDOUT_FILENO}, 1, -1);
    _exit(0);
}

bool keeper_start(struct keeper *keeper, int input)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0)
        return false;
    pid_t pid = fork();
    if (pid == 0)
        keep(ends[0], input);
    int cause = errno;
    close(ends[0]);
    if (pid < 0) {
        close(ends[1]);
        errno = cause;
        return false;
    }
    setpgid(pid, pid); // out of reach of what is sent to our group
    *keeper = (struct keeper){pid, ends[1]};
    return true;
}

bool keeper_enrol(const struct keeper *keeper)
{
    pid_t group = getpid();
    return write(keeper->lifeline, &group, sizeof group) == sizeof group;
}

void keeper_dismiss(struct keeper *keeper)
{
    if (keeper->pid == 0)
        return;
    kill(keeper->pid, SIGKILL);
    while (waitpid(keeper->pid, NULL, 0) < 0 && errno == EINTR)
        continue;
    keeper_trip(keeper);
}

pid_t keeper_trip(struct keeper *keeper)
{
    pid_t pid = keeper->pid;
    close(keeper->lifeline);
    *keeper = (struct keeper){0};
    return pid;
}
