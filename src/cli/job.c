#include "cli/job.h"

#include "cli/failure.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gi18n.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/pidfd.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    // Output after the peer has left. A command that writes more may never stop.
    UNHEARD_MAX = 1024 * 1024,
};

bool job_check(const char *program, GError **error)
{
    g_autofree char *path = g_find_program_in_path(program);
    return path || BAD_USAGE(error,
                             _("the command \"%s\" is not found, or is not executable; give its "
                               "path, and each argument as a word of its own"),
                             program);
}

static bool cannot_start(const char *cause, GError **error)
{
    return REFUSE(error, "command-failed",
                  _("the command cannot be started (%s); check that it runs by itself"), cause);
}

static void set_up_child(void *keeper)
{
    if (setsid() < 0 || !keeper_enrol(keeper))
        _exit(127);
    for (int number = 1; number < NSIG; number++)
        signal(number, SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

static bool spawn(struct job *job, char **argv, char **environment, int input, GError **error)
{
    if (!keeper_start(&job->keeper, job->input))
        return cannot_start(g_strerror(errno), error);
    g_autoptr(GError) problem = NULL;
    GPid pid;
    if (!g_spawn_async_with_pipes_and_fds(
            NULL, (const char *const *)argv, (const char *const *)environment,
            G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_CLOEXEC_PIPES, set_up_child,
            &job->keeper, input, -1, -1, NULL, NULL, 0, &pid, NULL, &job->output, NULL, &problem))
        return cannot_start(problem->message, error);
    job->pid = pid;
    job->pidfd = pidfd_open(pid, 0);
    return job->pidfd >= 0 || cannot_start(g_strerror(errno), error);
}

bool job_start(struct job *job, char **argv, char **environment, int64_t deadline, GError **error)
{
    *job = (struct job){.pidfd = -1, .deadline = deadline, .input = -1, .output = -1};
    signal(SIGCHLD, SIG_DFL); // if our parent ignored it, there would be no exit status
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0)
        return cannot_start(g_strerror(errno), error);
    job->input = ends[1];
    fcntl(job->input, F_SETFL, O_NONBLOCK);
    bool started = spawn(job, argv, environment, ends[0], error);
    close(ends[0]);
    if (!started)
        job_finish(job, NULL);
    return started;
}

static void close_end(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

// Waits until `fd` is ready or the command has exited. The exit comes first if both hold.
static bool await(const struct job *job, int fd, short events, bool *exited,
                  GCancellable *cancellable, GError **error)
{
    struct pollfd fds[] = {
        {.fd = job->pidfd, .events = POLLIN},
        {.fd = fd, .events = events},
        {.fd = g_cancellable_get_fd(cancellable), .events = POLLIN},
    };
    int64_t left;
    while ((left = job->deadline - g_get_monotonic_time()) > 0 &&
           poll(fds, G_N_ELEMENTS(fds), (int)MIN(left / 1000 + 1, INT_MAX)) <= 0)
        continue;
    g_cancellable_release_fd(cancellable);
    *exited = fds[0].revents != 0;
    return !g_cancellable_set_error_if_cancelled(cancellable, error) &&
           (left > 0 || REFUSE(error, "timeout", "%s", g_strerror(ETIMEDOUT)));
}

bool job_write(struct job *job, struct span data, GCancellable *cancellable, GError **error)
{
    if (data.size == 0 && !job->input_dropped) {
        keeper_dismiss(&job->keeper);
        close_end(&job->input);
    }
    job->input_whole = data.size == 0;
    while (data.size > 0 && !job->input_dropped) {
        ssize_t count = write(job->input, data.data, data.size);
        if (count >= 0)
            data = SPAN(data.data + count, data.size - (size_t)count);
        else if (errno != EAGAIN)
            job->input_dropped = true;
        // A child that the command has left behind may hold the pipe, and never read.
        else if (!await(job, job->input, POLLOUT, &job->input_dropped, cancellable, error))
            return false;
    }
    return true;
}

// Leaves it a zombie, so that the number of its group is not given to another.
static void note_exit(struct job *job)
{
    siginfo_t info = {0};
    waitid(P_PID, (id_t)job->pid, &info, WEXITED | WNOWAIT);
    job->exited = true;
    job->status = info.si_status + (info.si_code == CLD_EXITED ? 0 : 128);
    // Its children may hold the pipe for ever, so there is no waiting for the end of file.
    if (job->output >= 0)
        ioctl(job->output, FIONREAD, &job->unread);
}

static size_t take_output(struct job *job, uint8_t *octets, size_t capacity)
{
    ssize_t count = read(job->output, octets, capacity);
    if (count <= 0)
        close_end(&job->output);
    return (size_t)MAX(count, 0);
}

bool job_read(struct job *job, struct secret *chunk, GCancellable *cancellable, GError **error)
{
    chunk->size = 0;
    while (!job->exited && chunk->size == 0) {
        bool exited;
        if (!await(job, job->output, POLLIN, &exited, cancellable, error))
            return false;
        if (exited)
            note_exit(job);
        else
            chunk->size = take_output(job, chunk->data, chunk->capacity);
    }
    if (job->unread > 0) {
        chunk->size = take_output(job, chunk->data, MIN(chunk->capacity, (size_t)job->unread));
        job->unread -= (int)chunk->size;
    }
    return true;
}

static void let_run(struct job *job, GCancellable *cancellable)
{
    AUTO_SECRET *chunk = secret_new(PIPE_BUF);
    for (size_t unheard = 0; unheard < UNHEARD_MAX && !job->exited; unheard += chunk->size)
        if (!job_read(job, chunk, cancellable, NULL))
            return;
}

static bool has_event(int fd, short events)
{
    return poll(&(struct pollfd){.fd = fd, .events = events}, 1, 0) > 0;
}

static void on_reaped(GPid pid, int status, void *unused)
{
}

// In the main loop, since not all can be killed.
static void reap_later(pid_t pid)
{
    g_child_watch_add(pid, on_reaped, NULL);
}

void job_finish(struct job *job, GCancellable *cancellable)
{
    if (job->input_whole)
        let_run(job, cancellable);
    if (!job->exited && has_event(job->pidfd, POLLIN))
        note_exit(job);
    // A pipe without a reader shows an error. Children that do not hold it may outlive the command.
    bool cut_off = job->pid > 0 && job->input >= 0 && !has_event(job->input, 0);
    if (job->pid > 0 && (cut_off || !job->exited))
        kill(-job->pid, SIGKILL);
    if (cut_off)
        reap_later(keeper_trip(&job->keeper));
    keeper_dismiss(&job->keeper);
    if (job->pid > 0)
        reap_later(job->pid);
    close_end(&job->input);
    close_end(&job->output);
    close_end(&job->pidfd);
}
