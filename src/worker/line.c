#include "worker/line.h"

#include <errno.h>
#include <fcntl.h>
#include <glib.h>
#include <linux/serial.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#define ACK OCTETS(0x00, 0x00, 0xff, 0x00, 0xff, 0x00)

enum {
    TO_CHIP = 0xd4,
    TO_HOST = 0xd5,
    SET_SERIAL_BAUD_RATE = 0x10,
    SAM_CONFIGURATION = 0x14,
    SAM_NORMAL = 0x01,

    WAKE_US = 2500,
    ACK_MS = 40, // an FTDI adapter may hold it back for 16
    ANSWER_MS = 250,
    ADAPTER_MS = 5, // until a USB adapter has sent what the kernel has given it
    CHANGE_US = 1000,

    PROBE_ROUNDS = 3,
    STEP_TRIES = 3,
    WAY_BACK_TRIES = 20,
    SILENT_TRIES_MAX = 4,
};

static const struct speed {
    uint32_t baud;
    speed_t setting;
    uint8_t code;
} speeds[] = {
    {115200, B115200, 4}, {230400, B230400, 5}, {460800, B460800, 6}, {921600, B921600, 7}};

enum answer {
    ANSWER_NONE,
    ANSWER_NOISE,
    ANSWER_REFUSAL,
    ANSWER_GOOD,
};

static const struct speed *speed_of(uint32_t baud)
{
    for (size_t i = 0; i < G_N_ELEMENTS(speeds); i++)
        if (speeds[i].baud == baud)
            return &speeds[i];
    return NULL;
}

// False unless the port has taken it. An old Raspberry Pi's does not.
static bool set_port(struct line *line, uint32_t baud)
{
    struct termios settings;
    speed_t setting = speed_of(baud)->setting;
    if (tcgetattr(line->fd, &settings) < 0 || cfsetspeed(&settings, setting) < 0 ||
        tcsetattr(line->fd, TCSANOW, &settings) < 0)
        return false;
    line->baud = baud;
    return tcgetattr(line->fd, &settings) == 0 && cfgetospeed(&settings) == setting;
}

// What cannot be written shows as a missing answer.
static void put(const struct line *line, struct span octets)
{
    while (write(line->fd, octets.data, octets.size) < 0 && errno == EINTR)
        continue;
}

void line_wake(const struct line *line)
{
    static const uint8_t wake_up[256] = {0x55, 0x55};
    size_t zeros = (size_t)line->baud / 10 * WAKE_US / G_USEC_PER_SEC;
    put(line, SPAN(wake_up, 2 + zeros + 1));
}

static bool holds(const struct writer *heard, struct span part)
{
    return memmem(heard->data, heard->size, part.data, part.size) != NULL;
}

// Both of our commands have one parameter, and an empty answer.
static enum answer ask(const struct line *line, uint8_t command, uint8_t parameter, int patience_ms)
{
    tcflush(line->fd, TCIFLUSH);
    put(line, OCTETS(0x00, 0x00, 0xff, 3, (uint8_t)-3, TO_CHIP, command, parameter,
                     (uint8_t) - (TO_CHIP + command + parameter), 0x00));
    uint8_t octets[512];
    struct writer heard = WRITER_ON(octets);
    int64_t began = g_get_monotonic_time();
    for (;;) {
        if (holds(&heard, OCTETS(0xff, 2, (uint8_t)-2, TO_HOST, (uint8_t)(command + 1),
                                 (uint8_t) - (TO_HOST + command + 1), 0x00)))
            return ANSWER_GOOD;
        if (holds(&heard, OCTETS(0xff, 0x01, 0xff, 0x7f, 0x81, 0x00)))
            return ANSWER_REFUSAL;
        int64_t left = (holds(&heard, ACK) ? ANSWER_MS : patience_ms) -
                       (g_get_monotonic_time() - began) / 1000;
        int ready = left > 0 ? poll(&(struct pollfd){line->fd, POLLIN, 0}, 1, (int)left) : 0;
        if (ready < 0 && errno == EINTR)
            continue;
        ssize_t size =
            ready > 0 ? read(line->fd, octets + heard.size, sizeof octets - heard.size) : 0;
        if (size <= 0)
            return heard.size > 0 ? ANSWER_NOISE : ANSWER_NONE;
        heard.size += (size_t)size;
    }
}

static enum answer greet_at(struct line *line, uint32_t baud, int patience_ms)
{
    if (!set_port(line, baud))
        return ANSWER_NONE;
    g_usleep(CHANGE_US);
    line_wake(line);
    return ask(line, SAM_CONFIGURATION, SAM_NORMAL, patience_ms);
}

// The chip changes once it has our ACK. Each further try gives that more time to leave the host.
static void confirm_change(const struct line *line, int try)
{
    put(line, ACK);
    tcdrain(line->fd);
    g_usleep((gulong)ADAPTER_MS * 1000 << 2 * MIN(try, 2));
}

// The ACK follows whatever came: on a bad line, the chip may have heard us all the same.
static enum answer call_down(struct line *line, uint32_t from, uint32_t to, int try)
{
    if (!set_port(line, from))
        return ANSWER_NONE;
    g_usleep(CHANGE_US);
    line_wake(line);
    enum answer answer = ask(line, SET_SERIAL_BAUD_RATE, speed_of(to)->code, ACK_MS);
    confirm_change(line, answer == ANSWER_NONE ? 0 : try);
    return answer;
}

static bool go_back(struct line *line, uint32_t from, uint32_t to)
{
    for (int try = 0, silent = 0; try < WAY_BACK_TRIES && silent < SILENT_TRIES_MAX; try++) {
        enum answer there = call_down(line, from, to, try);
        enum answer here = greet_at(line, to, there == ANSWER_GOOD ? ANSWER_MS : ACK_MS);
        if (here == ANSWER_GOOD)
            return true;
        silent = there == ANSWER_NONE && here == ANSWER_NONE ? silent + 1 : 0;
    }
    return false;
}

static uint32_t safe_baud_of(const char *path)
{
    static const char *const drivers[] = {"ftdi_sio", "cp210x", "ch341-uart", "ch341", NULL};
    const char *name = strrchr(path, '/') + 1;
    g_autofree char *link = g_strdup_printf("/sys/class/tty/%s/device/driver", name);
    g_autofree char *target = g_file_read_link(link, NULL);
    g_autofree char *driver = g_path_get_basename(target ? target : "");
    bool safe = g_str_has_prefix(path, "/dev/pts/") || g_str_has_prefix(name, "ttyAMA") ||
                g_strv_contains(drivers, driver);
    return safe ? BAUD_BY_DEFAULT : BAUD_AT_POWER_ON;
}

// An FTDI adapter otherwise holds each short answer back for 16 ms. Others refuse this.
static void shorten_latency(int fd)
{
    struct serial_struct serial;
    if (ioctl(fd, TIOCGSERIAL, &serial) == 0 && !(serial.flags & (int)ASYNC_LOW_LATENCY)) {
        serial.flags |= (int)ASYNC_LOW_LATENCY;
        ioctl(fd, TIOCSSERIAL, &serial);
    }
}

static bool make_raw(int fd)
{
    struct termios settings;
    if (tcgetattr(fd, &settings) < 0)
        return false;
    cfmakeraw(&settings);
    settings.c_cflag = (settings.c_cflag & ~(CSTOPB | CRTSCTS)) | CLOCAL | CREAD;
    settings.c_iflag = IGNPAR;
    return tcsetattr(fd, TCSANOW, &settings) == 0;
}

void line_open(struct line *line, const char *resolved_path)
{
    *line = (struct line){
        .fd = open(resolved_path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC),
        .baud = BAUD_AT_POWER_ON,
        .safe_baud = safe_baud_of(resolved_path),
    };
    if (line->fd < 0 || !make_raw(line->fd)) {
        line_close(line);
        return;
    }
    shorten_latency(line->fd);
    for (int round = 0;
         greet_at(line, BAUD_AT_POWER_ON, ANSWER_MS) != ANSWER_GOOD && round < PROBE_ROUNDS;
         round++)
        for (size_t i = 1; i < G_N_ELEMENTS(speeds); i++)
            if (call_down(line, speeds[i].baud, BAUD_AT_POWER_ON, round) == ANSWER_GOOD)
                break;
}

void line_lower(struct line *line)
{
    if (line_is_fast(line))
        go_back(line, line->baud, BAUD_AT_POWER_ON);
}

void line_close(struct line *line)
{
    if (line->fd >= 0)
        close(line->fd);
    line->fd = -1;
}

bool line_step(struct line *line, uint32_t baud, bool (*test)(void *user), void *user,
               enum step_result *result)
{
    uint32_t old = line->baud;
    *result = STEP_REFUSED;
    if (line->fd < 0 || !speed_of(baud))
        return true;
    bool possible = set_port(line, baud);
    if (!set_port(line, old) || !possible)
        return true;
    for (int try = 0; try < STEP_TRIES; try++) {
        // Without our ACK, the chip stays as it is.
        if (ask(line, SET_SERIAL_BAUD_RATE, speed_of(baud)->code, ANSWER_MS) != ANSWER_GOOD)
            return true;
        confirm_change(line, try);
        set_port(line, baud);
        g_usleep(CHANGE_US);
        if (test(user)) {
            *result = STEP_PASSED;
            return true;
        }
        // A chip that has missed the ACK has not put the line to the test.
        if (greet_at(line, old, ANSWER_MS) != ANSWER_GOOD) {
            *result = STEP_FAILED;
            return go_back(line, baud, old);
        }
    }
    return true;
}
