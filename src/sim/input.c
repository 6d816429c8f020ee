#include "sim/input.h"

#include <errno.h>
#include <fcntl.h>
#include <glib-unix.h>
#include <sys/stat.h>

#define BACKGROUND_RETRY_MS 250

static gboolean watch(void *data);

// As one of the FIFO's writers, we never see its end, however often the others come and go.
static int open_fifo(const char *path)
{
    struct stat file;
    if (stat(path, &file) < 0)
        return -1;
    if (!S_ISFIFO(file.st_mode)) {
        errno = EEXIST;
        return -1;
    }
    return open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
}

static void end_line(struct input *input)
{
    if (input->line_size > 0 && g_main_loop_is_running(input->control->loop))
        control_run(input->control, SPAN(input->line, input->line_size));
    input->line_size = 0;
}

static void take_octets(struct input *input, struct span octets)
{
    for (size_t i = 0; i < octets.size; i++) {
        if (octets.data[i] == '\n' || octets.data[i] == '\r')
            end_line(input);
        else if (input->line_size < sizeof(input->line))
            input->line[input->line_size++] = octets.data[i];
    }
}

static gboolean on_readable(int fd, GIOCondition condition, void *data)
{
    struct input *input = data;
    uint8_t octets[1024];
    ssize_t size = read(fd, octets, sizeof(octets));
    if (size > 0) {
        take_octets(input, SPAN(octets, (size_t)size));
        return G_SOURCE_CONTINUE;
    }
    if (size < 0 && (errno == EAGAIN || errno == EINTR))
        return G_SOURCE_CONTINUE;
    if (size < 0 && errno == EIO) {
        // We are a background job, and the typing is for someone else until the user says `fg`.
        input->source = g_timeout_add(BACKGROUND_RETRY_MS, watch, input);
        return G_SOURCE_REMOVE;
    }

    end_line(input);
    input->source = 0;
    if (fd == STDIN_FILENO && (input->fd = open_fifo("/proc/self/fd/0")) >= 0)
        watch(input);
    return G_SOURCE_REMOVE;
}

static gboolean watch(void *data)
{
    struct input *input = data;
    input->source = g_unix_fd_add(input->fd, G_IO_IN, on_readable, input);
    return G_SOURCE_REMOVE;
}

bool input_open(struct input *input, struct control *control, const char *fifo, struct error *error)
{
    *input = (struct input){.control = control, .fd = STDIN_FILENO};
    // Reading the terminal from the background then fails, instead of stopping the process.
    signal(SIGTTIN, SIG_IGN);
    if (fifo) {
        if (mkfifo(fifo, 0600) == 0)
            input->created_fifo = fifo;
        input->fd = input->created_fifo || errno == EEXIST ? open_fifo(fifo) : -1;
        if (input->fd < 0)
            return FAIL(error, ERROR_INVALID_ARGUMENT,
                        "cannot use %s for commands: %s. Name a FIFO, or a new file in a folder "
                        "that you may write to",
                        fifo, errno == EEXIST ? "it is not a FIFO" : g_strerror(errno));
    }
    watch(input);
    return true;
}

void input_close(struct input *input)
{
    g_clear_handle_id(&input->source, g_source_remove);
    if (input->fd > STDIN_FILENO)
        close(input->fd);
    if (input->created_fifo)
        unlink(input->created_fifo);
}
