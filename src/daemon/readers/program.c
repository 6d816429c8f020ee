#include "daemon/readers/program.h"

#include "reader/message.h"
#include "reader/stamp.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <glib.h>
#include <spawn.h>
#include <unistd.h>

#define PROGRAM_FD 4
static_assert(PROGRAM_FD == WORKER_FD + 1, "the worker closes it");

static int program = -1;

bool program_cannot_start(int cause, struct problem *problem)
{
    return PROBLEM(problem, PROBLEM_WORKER,
                   "the reader worker cannot be started (%s); check that /proc is mounted, and the "
                   "limits on processes and files",
                   g_strerror(cause));
}

// Above the numbers that the worker's descriptors get.
static int open_program(const char *path)
{
    int low = open(path, O_PATH | O_CLOEXEC);
    if (low < 0)
        return -errno;
    int high = fcntl(low, F_DUPFD_CLOEXEC, PROGRAM_FD + 1), cause = errno;
    close(low);
    return high < 0 ? -cause : high;
}

// In a build tree it lies beside the daemon.
static bool find_program(struct problem *problem)
{
    g_autofree char *self = g_file_read_link("/proc/self/exe", NULL);
    if (!self)
        return program_cannot_start(ENOENT, problem);
    g_autofree char *folder = g_path_get_dirname(self);
    g_autofree char *beside = g_build_filename(folder, WORKER_NAME, NULL);
    g_autofree char *installed =
        g_canonicalize_filename(WORKER_FROM_SBINDIR "/" WORKER_NAME, folder);
    program = open_program(beside);
    if (program == -ENOENT)
        program = open_program(installed);
    if (program == -ENOENT || program == -EACCES)
        return PROBLEM(problem, PROBLEM_WORKER,
                       "the reader worker %s cannot be opened (%s); install nfcsecd again",
                       installed, g_strerror(-program));
    return program >= 0 || program_cannot_start(-program, problem);
}

// The worker inherits our blocked signals, and unblocks them once it has its handlers.
bool program_run(pid_t *pid, const char *device, int socket, struct problem *problem)
{
    if (program < 0 && !find_program(problem))
        return false;
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, socket, WORKER_FD);
    posix_spawn_file_actions_adddup2(&files, program, PROGRAM_FD);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addclosefrom_np(&files, PROGRAM_FD + 1);
    const char *arguments[] = {WORKER_NAME, WORKER_STAMP, device, NULL};
    int result = posix_spawn(pid, "/proc/self/fd/" G_STRINGIFY(PROGRAM_FD), &files, NULL,
                             (char **)arguments, environ);
    posix_spawn_file_actions_destroy(&files);
    return result == 0 || program_cannot_start(result, problem);
}

void program_mismatched(struct problem *problem)
{
    if (program >= 0)
        close(program);
    program = -1;
    PROBLEM_SET(problem, PROBLEM_WORKER,
                "the reader worker is of another version than the running daemon; restart nfcsecd, "
                "and if that does not help install it again");
}
