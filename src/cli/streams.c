#include "cli/streams.h"

#include "cli/failure.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gi18n.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

void streams_reserve(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 &&
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0)
            _exit(EXIT_FAILURE);
}

static bool cannot_read(int cause, GError **error)
{
    return REFUSE(error, "io-error", _("standard input cannot be read (%s)"), g_strerror(cause));
}

static bool cannot_write(int cause, GError **error)
{
    return REFUSE(error, "io-error", _("standard output cannot be written (%s)"),
                  g_strerror(cause));
}

static int access_mode(int fd)
{
    return fcntl(fd, F_GETFL) & O_ACCMODE;
}

bool stream_is_in_background(int fd)
{
    pid_t foreground = tcgetpgrp(fd);
    return foreground > 0 && foreground != getpgrp();
}

bool input_is_absent(void)
{
    return access_mode(STDIN_FILENO) == O_WRONLY || stream_is_in_background(STDIN_FILENO);
}

bool input_check(GError **error)
{
    struct stat status;
    if (fstat(STDIN_FILENO, &status) == 0 && S_ISDIR(status.st_mode))
        return cannot_read(EISDIR, error);
    return access_mode(STDIN_FILENO) != O_WRONLY || cannot_read(EBADF, error);
}

bool output_check(GError **error)
{
    return access_mode(STDOUT_FILENO) != O_RDONLY || cannot_write(EBADF, error);
}

bool input_comes_within(int milliseconds)
{
    return g_poll(&(GPollFD){.fd = STDIN_FILENO, .events = G_IO_IN}, 1, milliseconds) > 0;
}

static bool await_ready(int fd, GIOCondition events, GCancellable *cancellable, GError **error)
{
    GPollFD fds[2] = {{.fd = fd, .events = (gushort)events}};
    bool watched = g_cancellable_make_pollfd(cancellable, &fds[1]);
    while (g_poll(fds, watched ? 2 : 1, -1) < 0 && errno == EINTR)
        continue;
    if (watched)
        g_cancellable_release_fd(cancellable);
    return !g_cancellable_set_error_if_cancelled(cancellable, error);
}

bool input_read(uint8_t *octets, size_t capacity, size_t *size, GCancellable *cancellable,
                GError **error)
{
    while (await_ready(STDIN_FILENO, G_IO_IN, cancellable, error)) {
        ssize_t count = read(STDIN_FILENO, octets, capacity);
        if (count >= 0) {
            *size = (size_t)count;
            return true;
        }
        if (errno != EINTR && errno != EAGAIN)
            return cannot_read(errno, error);
    }
    return false;
}

// An octet at a time, so that what follows a line is left for the next reader.
static struct secret *read_until(int end, size_t limit, GCancellable *cancellable, GError **error)
{
    AUTO_SECRET *text = secret_new(limit + 1);
    text->size = 0;
    while (text->size <= limit) {
        size_t count;
        if (!input_read(text->data + text->size, 1, &count, cancellable, error))
            return NULL;
        if (count == 0 || text->data[text->size++] == end)
            break;
    }
    return g_steal_pointer(&text);
}

struct secret *input_read_all(size_t limit, GCancellable *cancellable, GError **error)
{
    return read_until(EOF, limit, cancellable, error);
}

struct secret *input_read_line(size_t limit, GCancellable *cancellable, GError **error)
{
    return read_until('\n', limit, cancellable, error);
}

bool output_write(struct span *rest, GCancellable *cancellable, GError **error)
{
    while (rest->size > 0) {
        if (!await_ready(STDOUT_FILENO, G_IO_OUT, cancellable, error))
            return false;
        // A pipe that is ready takes this much without blocking.
        ssize_t count = write(STDOUT_FILENO, rest->data, MIN(rest->size, PIPE_BUF));
        if (count < 0 && errno != EINTR && errno != EAGAIN)
            return cannot_write(errno, error);
        if (count > 0)
            *rest = SPAN(rest->data + count, rest->size - (size_t)count);
    }
    return true;
}
