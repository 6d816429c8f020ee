#include "daemon/readers/child.h"

#include "daemon/readers/program.h"

#include <errno.h>
#include <fcntl.h>
#include <glib.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

// libnfc can lose the request to stop, so it is repeated.
#define REMINDER_PAUSE MILLISECONDS(600)
enum {
    REMINDERS_MAX = 7
};

static void send_signal(struct child *child, int number)
{
    sd_event_source_send_child_signal(child->process, number, NULL, 0);
}

static void remind(void *user)
{
    struct child *child = user;
    if (child->reminders++ == REMINDERS_MAX) {
        send_signal(child, SIGKILL);
        return;
    }
    send_signal(child, SIGTERM);
    timer_start(&child->deadline, REMINDER_PAUSE, remind, child);
}

static void hang_up(struct child *child)
{
    timer_clear(&child->deadline);
    child->socket = sd_event_source_disable_unref(child->socket);
}

void child_stop(struct child *child)
{
    if (!child->socket)
        return;
    hang_up(child);
    remind(child);
}

static void kill_for(struct child *child, const char *cause)
{
    struct problem problem;
    PROBLEM_SET(&problem, PROBLEM_WORKER, "%s", cause);
    hang_up(child);
    send_signal(child, SIGKILL);
    child->callbacks->failed(child->user, &problem);
}

// Unlike a real port, a pty stays exclusive when its holder is killed, and would keep the next out.
static void release_pty(struct child *child)
{
    if (child->pty < 0)
        return;
    ioctl(child->pty, TIOCNXCL);
    close(child->pty);
    child->pty = -1;
}

// False if no message was there.
static bool take_message(struct child *child)
{
    struct message message;
    int result = message_receive(sd_event_source_get_io_fd(child->socket), &message);
    if (result == -EAGAIN)
        return false;
    if (result <= 0 && result != -EBADMSG) {
        // It is on its way out, and its exit status will say why.
        MUST(sd_event_source_set_enabled(child->socket, SD_EVENT_OFF));
        child_expect(child, SECONDS(2));
        return false;
    }
    if (result > 0 && message.type == MESSAGE_PTY) {
        release_pty(child);
        child->pty = message.descriptor;
        return true;
    }
    timer_clear(&child->deadline);
    struct problem problem;
    if (result > 0 && message.type == MESSAGE_FAILED && problem_read(message.body, &problem)) {
        child_stop(child);
        child->callbacks->failed(child->user, &problem);
    } else if (result < 0 || !child->callbacks->message(child->user, &message)) {
        kill_for(child, "the reader worker sent a wrong message; it is being restarted");
    }
    return true;
}

static int on_readable(sd_event_source *source, int fd, uint32_t events, void *userdata)
{
    take_message(userdata);
    return 0;
}

static void on_deadline(void *user)
{
    struct child *child = user;
    // If it was the daemon that was held up, the answer is there.
    if (!take_message(child))
        kill_for(child, "the reader worker hung; it is being restarted");
}

void child_expect(struct child *child, uint64_t microseconds)
{
    timer_start(&child->deadline, microseconds, on_deadline, child);
}

static int on_exit_status(sd_event_source *source, const siginfo_t *status, void *userdata)
{
    struct child *child = userdata;
    while (child->socket && take_message(child))
        continue;
    bool unannounced = child->socket && (status->si_code != CLD_EXITED || status->si_status != 0);
    hang_up(child);
    if (unannounced) {
        struct problem problem;
        if (status->si_code == CLD_EXITED && status->si_status == WORKER_EXIT_MISMATCH)
            program_mismatched(&problem);
        else
            PROBLEM_SET(&problem, PROBLEM_WORKER,
                        "the reader worker died (%s %d); it is being restarted",
                        status->si_code == CLD_EXITED ? "status" : "signal", status->si_status);
        child->callbacks->failed(child->user, &problem);
    }
    release_pty(child);
    child->process = sd_event_source_disable_unref(child->process);
    child->callbacks->exited(child->user);
    return 0;
}

bool child_start(struct child *child, const char *device, const struct child_user *callbacks,
                 void *user, struct problem *problem)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
        return program_cannot_start(errno, problem);
    pid_t pid;
    bool runs = program_run(&pid, device, ends[1], problem);
    close(ends[1]);
    if (!runs) {
        close(ends[0]);
        return false;
    }
    fcntl(ends[0], F_SETFL, O_NONBLOCK);

    *child = (struct child){.callbacks = callbacks, .user = user, .pty = -1};
    MUST(sd_event_add_io(loop_get(), &child->socket, ends[0], EPOLLIN, on_readable, child));
    MUST(sd_event_source_set_io_fd_own(child->socket, true));
    MUST(sd_event_add_child(loop_get(), &child->process, pid, WEXITED, on_exit_status, child));
    return true;
}

bool child_is_running(const struct child *child)
{
    return child->process != NULL;
}

// If this fails the worker has gone, which its exit or its deadline will tell.
void child_send(struct child *child, enum message_type type, struct span body)
{
    if (!message_send(sd_event_source_get_io_fd(child->socket), type, body))
        send_signal(child, SIGKILL);
}
