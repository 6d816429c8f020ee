#include "support/process.h"

#include <check.h>
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <sys/pidfd.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

struct child_setup {
    pid_t parent;
    bool merge_stderr;
};

static void set_up_child(void *data)
{
    const struct child_setup *setup = data;
    // The parent may have died before the request took effect.
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) < 0 || getppid() != setup->parent)
        _exit(127);
    if (setup->merge_stderr)
        dup2(STDOUT_FILENO, STDERR_FILENO);
}

static char **extend_environment(const char *const *additions)
{
    // By default UBSan reports and carries on, and the exit status would not tell.
    char **environment = g_environ_setenv(g_get_environ(), "UBSAN_OPTIONS",
                                          "halt_on_error=1:print_stacktrace=1", FALSE);
    for (; additions && *additions; additions++) {
        g_auto(GStrv) pair = g_strsplit(*additions, "=", 2);
        environment = g_environ_setenv(environment, pair[0], pair[1], TRUE);
    }
    return environment;
}

struct process *process_start(const char *const *argv, const struct process_options *options)
{
    struct child_setup setup = {getpid(), options && options->merge_stderr};
    g_auto(GStrv) environment = extend_environment(options ? options->environment : NULL);
    struct process *process = g_new0(struct process, 1);
    process->name = g_path_get_basename(argv[0]);
    process->unread = g_string_new("");
    g_autoptr(GError) error = NULL;
    if (!g_spawn_async_with_pipes(
            NULL, (char **)argv, environment,
            G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_CLOEXEC_PIPES, set_up_child,
            &setup, &process->pid, &process->input, &process->output, NULL, &error))
        ck_abort_msg("cannot start %s: %s", argv[0], error->message);
    return process;
}

void process_write(struct process *process, const char *text)
{
    ck_assert_int_eq(write(process->input, text, strlen(text)), (ssize_t)strlen(text));
}

void process_close_input(struct process *process)
{
    if (process->input >= 0)
        close(process->input);
    process->input = -1;
}

static gint64 new_deadline(void)
{
    return g_get_monotonic_time() + PROCESS_DEADLINE_MS * G_TIME_SPAN_MILLISECOND;
}

static void await(const struct process *process, struct pollfd *fds, nfds_t count, gint64 deadline,
                  const char *awaited)
{
    int ready;
    do {
        gint64 left = (deadline - g_get_monotonic_time()) / G_TIME_SPAN_MILLISECOND;
        ready = left > 0 ? poll(fds, count, (int)left) : 0;
    } while (ready < 0 && errno == EINTR);
    ck_assert_msg(ready > 0, "%s: waited in vain for %s", process->name, awaited);
}

// False at the end of the output.
static bool read_more(struct process *process, gint64 deadline, const char *awaited)
{
    await(process, &(struct pollfd){.fd = process->output, .events = POLLIN}, 1, deadline, awaited);
    char text[4096];
    ssize_t size = read(process->output, text, sizeof(text));
    ck_assert_int_ge(size, 0);
    g_string_append_len(process->unread, text, size);
    return size > 0;
}

static char *take_text(struct process *process, size_t size, size_t separator)
{
    char *text = g_strndup(process->unread->str, size);
    g_string_erase(process->unread, 0, (gssize)(size + separator));
    return text;
}

static char *read_line(struct process *process, gint64 deadline, const char *awaited)
{
    const GString *unread = process->unread;
    const char *end;
    while (!(end = memchr(unread->str, '\n', unread->len)))
        if (!read_more(process, deadline, awaited))
            return unread->len > 0 ? take_text(process, unread->len, 0) : NULL;
    return take_text(process, (size_t)(end - unread->str), 1);
}

char *process_read_line(struct process *process)
{
    return read_line(process, new_deadline(), "a line");
}

char *process_await_line(struct process *process, const char *text)
{
    gint64 deadline = new_deadline();
    char *line;
    while ((line = read_line(process, deadline, text)) && !strstr(line, text))
        g_free(line);
    ck_assert_msg(line, "%s ended without printing %s", process->name, text);
    return line;
}

char *process_read_all(struct process *process)
{
    gint64 deadline = new_deadline();
    while (read_more(process, deadline, "the end of its output"))
        continue;
    return take_text(process, process->unread->len, 0);
}

// Reads on meanwhile, or a child with much to say could never finish.
static int reap(struct process *process)
{
    gint64 deadline = new_deadline();
    struct pollfd fds[] = {{.fd = pidfd_open(process->pid, 0), .events = POLLIN},
                           {.fd = process->output, .events = POLLIN}};
    ck_assert_int_ge(fds[0].fd, 0);
    while (fds[0].revents == 0) {
        await(process, fds, G_N_ELEMENTS(fds), deadline, "its exit");
        if (fds[1].revents != 0 && !read_more(process, deadline, "its exit"))
            fds[1].fd = -1;
    }
    close(fds[0].fd);
    int status;
    ck_assert_int_eq(waitpid(process->pid, &status, 0), process->pid);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

static void process_free(struct process *process)
{
    process_close_input(process);
    close(process->output);
    g_string_free(process->unread, TRUE);
    g_free(process->name);
    g_free(process);
}

int process_wait(struct process *process)
{
    int status = reap(process);
    process_free(process);
    return status;
}

void process_stop(struct process *process)
{
    ck_assert_int_eq(kill(process->pid, SIGTERM), 0);
    int status = reap(process);
    if (status != 0)
        g_printerr("%s", process->unread->str);
    ck_assert_msg(status == 0, "%s ended with status %d", process->name, status);
    process_free(process);
}

void process_kill(struct process *process)
{
    ck_assert_int_eq(kill(process->pid, SIGKILL), 0);
    ck_assert_int_eq(process_wait(process), 128 + SIGKILL);
}

int process_run(const char *const *argv, const char *const *environment, char **output)
{
    struct process *process = process_start(
        argv, &(struct process_options){.environment = environment, .merge_stderr = true});
    process_close_input(process);
    *output = process_read_all(process);
    return process_wait(process);
}
