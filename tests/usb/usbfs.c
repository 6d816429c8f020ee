// A stand-in for the kernel's usbfs, preloaded under libusb 0.1. It puts the framing and the habits
// of an ACR122U or an SCL3711 in front of a chip of the simulator. It serves one reader a process,
// and after the claim makes only the calls that a confined worker may.
#include "sim/frame.h"
#include "usb/node.h"

#include <errno.h>
#include <fcntl.h>
#include <glib.h>
#include <linux/usbdevice_fs.h>
#include <poll.h>
#include <stdarg.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <termios.h>
#include <unistd.h>

enum {
    QUEUE_MAX = 16,
    TRANSFER_MAX = 320,
    CCID_HEADER_SIZE = 10,
    CCID_DATA_MAX = 255,
    CCID_POWER_ON = 0x62,
    CCID_DATA_BLOCK = 0x80,
    CCID_MUTE = 0xfe,
    HARMLESS_COMMAND_MAX = 17,
    FIRMWARE = 0x02,
    READ_REGISTER = 0x06,
    WRITE_REGISTER = 0x08,
    LIST_TARGETS = 0x4a,
    JUMP_FOR_DEP = 0x56,
    LISTEN = 0x8c,
};

static struct {
    int fd, chip;
    struct node *node; // NULL unless this process has claimed the device
    struct usbdevfs_urb *urb;
    bool discarded;

    uint8_t input[2 * FRAME_MAX];
    size_t input_size;
    struct transfer {
        uint8_t octets[TRANSFER_MAX];
        size_t size;
    } queue[QUEUE_MAX];
    unsigned queued;

    bool running;
    uint8_t code;
    int64_t began_ms, held_until_ms;
} usb;

static int64_t now_ms(void)
{
    return g_get_monotonic_time() / G_TIME_SPAN_MILLISECOND;
}

static int fail(int cause)
{
    errno = cause;
    return -1;
}

static void queue_transfer(struct span octets)
{
    if (usb.queued == QUEUE_MAX)
        return;
    memcpy(usb.queue[usb.queued].octets, octets.data, octets.size);
    usb.queue[usb.queued++].size = octets.size;
}

static void queue_block(struct span data, uint8_t error)
{
    uint8_t octets[TRANSFER_MAX];
    struct writer block = WRITER_ON(octets);
    size_t size = usb.node->cuts_silently ? MIN(data.size, CCID_DATA_MAX) : data.size;
    writer_put(&block, OCTETS(CCID_DATA_BLOCK, (uint8_t)size, (uint8_t)(size >> 8), 0, 0));
    writer_put(&block, OCTETS(0, 0, 0, error, 0));
    writer_put(&block, SPAN(data.data, size));
    queue_transfer(writer_span(&block));
}

// An empty body stands for the chip's error frame.
static void queue_answer(struct span body)
{
    uint8_t octets[TRANSFER_MAX], changed_octets[TRANSFER_MAX];
    struct writer answer = WRITER_ON(octets), changed = WRITER_ON(changed_octets);
    if (usb.node->model == MODEL_ACR122U) {
        writer_u8(&answer, 0xd5);
        writer_put(&answer, body);
        writer_put(&answer, OCTETS(0x90, 0x00));
        queue_block(body.size > 0 ? writer_span(&answer) : OCTETS(0x63, 0x7f), 0);
        return;
    }
    if (body.size == 0) {
        queue_transfer(FRAME_ERROR_OCTETS);
        return;
    }
    uint8_t code = body.data[0] - 1;
    writer_u8(&changed, body.data[0]);
    if (code == READ_REGISTER || code == WRITE_REGISTER)
        writer_u8(&changed, 0);
    writer_put(&changed, code == FIRMWARE ? OCTETS(0x33, 0x02, 0x07, 0x07)
                                          : SPAN(body.data + 1, body.size - 1));
    frame_write_answer(&answer, writer_span(&changed));
    queue_transfer(writer_span(&answer));
}

static void to_chip(struct span octets)
{
    if (write(usb.chip, octets.data, octets.size) < 0)
        usb.running = false;
}

static void give_up_command(void)
{
    struct node *node = usb.node;
    if (usb.running && usb.code == LISTEN) {
        unsigned lasted = (unsigned)(now_ms() - usb.began_ms);
        node->shortest_listen_ms = node->listens ? MIN(node->shortest_listen_ms, lasted) : lasted;
        node->longest_listen_ms = MAX(node->longest_listen_ms, lasted);
        node->listens++;
    }
    usb.running = false;
}

static void run_command(struct span body)
{
    struct node *node = usb.node;
    if (usb.running && node->late_answers > 0) {
        node->late_answers--;
        queue_answer(OCTETS(usb.code + 1, 0x01));
    }
    give_up_command();
    usb.running = true;
    usb.code = body.data[0];
    usb.began_ms = now_ms();
    node->polls += usb.code == JUMP_FOR_DEP;
    // libnfc mends the descriptors by an overlong request for the firmware's version.
    if (node->model == MODEL_SCL3711 && body.size > HARMLESS_COMMAND_MAX)
        node->corrupted = usb.code != FIRMWARE;
    if (usb.code == FIRMWARE)
        body.size = 1;

    // A command differs from an answer by one in the direction octet, and so in the checksum.
    uint8_t octets[FRAME_MAX];
    struct writer frame = WRITER_ON(octets);
    frame_write_answer(&frame, body);
    octets[frame.size - body.size - 3]--;
    octets[frame.size - 2]++;
    to_chip(writer_span(&frame));
}

static void take_block(struct span block)
{
    struct cursor cursor = cursor_over(block);
    struct span header;
    uint8_t length;
    if (!cursor_take(&cursor, CCID_HEADER_SIZE, &header))
        return;
    if (header.data[0] == CCID_POWER_ON)
        queue_block(OCTETS(0x3b, 0x00), 0);
    else if (cursor_expect(&cursor, OCTETS(0xff, 0, 0, 0)) && cursor_u8(&cursor, &length) &&
             length == cursor.rest.size && cursor_expect(&cursor, OCTETS(0xd4)))
        run_command(cursor.rest);
    else
        queue_block(OCTETS(0x90, 0x00), 0);
}

static void take_frame(struct span frame)
{
    struct cursor cursor = cursor_over(frame);
    struct span body;
    enum frame_kind kind = FRAME_NOISE;
    while (kind == FRAME_NOISE)
        kind = frame_parse(&cursor, &body);
    if (kind == FRAME_ACK)
        give_up_command();
    if (kind == FRAME_COMMAND)
        run_command(body);
    else if (kind != FRAME_INCOMPLETE)
        to_chip(frame);
}

// libusb sleeps for 1 ms between two looks, in a select that a plain file ends at once.
static void listen_to_chip(void)
{
    if (poll(&(struct pollfd){usb.chip, POLLIN, 0}, 1, 1) <= 0)
        return;
    ssize_t size = read(usb.chip, usb.input + usb.input_size, sizeof usb.input - usb.input_size);
    struct cursor input = cursor_over(SPAN(usb.input, usb.input_size + (size_t)MAX(size, 0)));
    struct span body;
    for (enum frame_kind kind; (kind = frame_parse(&input, &body)) != FRAME_INCOMPLETE;) {
        if (kind == FRAME_ACK && usb.node->model == MODEL_SCL3711)
            queue_transfer(FRAME_ACK_OCTETS);
        if (kind != FRAME_MISDIRECTED)
            continue;
        usb.running = false;
        if (body.size > 1 && body.data[0] == LIST_TARGETS + 1 && body.data[1] > 0)
            usb.held_until_ms = usb.began_ms + usb.node->activation_ms;
        queue_answer(body);
    }
    memmove(usb.input, input.rest.data, input.rest.size);
    usb.input_size = input.rest.size;
}

static bool fill(struct usbdevfs_urb *urb)
{
    if (usb.queued == 0 || (usb.queued == 1 && now_ms() < usb.held_until_ms))
        listen_to_chip();
    if (usb.running && usb.node->model == MODEL_ACR122U &&
        now_ms() - usb.began_ms >= usb.node->patience_ms) {
        give_up_command();
        to_chip(FRAME_ACK_OCTETS);
        queue_block(SPAN_EMPTY, CCID_MUTE);
    }
    if (usb.queued == 0 || (usb.queued == 1 && now_ms() < usb.held_until_ms))
        return false;
    urb->actual_length = MIN((int)usb.queue[0].size, urb->buffer_length);
    memcpy(urb->buffer, usb.queue[0].octets, (size_t)urb->actual_length);
    memmove(usb.queue, usb.queue + 1, --usb.queued * sizeof *usb.queue);
    return true;
}

static int submit(struct usbdevfs_urb *urb)
{
    usb.urb = urb;
    usb.discarded = false;
    if (urb->endpoint & 0x80)
        return 0;
    struct span octets = SPAN(urb->buffer, (size_t)urb->buffer_length);
    (usb.node->model == MODEL_ACR122U ? take_block : take_frame)(octets);
    urb->actual_length = urb->buffer_length;
    return 0;
}

static int reap(struct usbdevfs_urb **done, bool unplugged)
{
    if (!usb.urb)
        return fail(unplugged ? ENODEV : EAGAIN);
    if (!unplugged && !usb.discarded && usb.urb->endpoint & 0x80 && !fill(usb.urb))
        return fail(EAGAIN);
    usb.urb->status = unplugged ? -ESHUTDOWN : usb.discarded ? -ENOENT : 0;
    *done = g_steal_pointer(&usb.urb);
    return 0;
}

static int claim(int fd, struct node *node)
{
    if (flock(fd, LOCK_EX | LOCK_NB) < 0)
        return fail(EBUSY);
    node->claims++;
    if (node->model == MODEL_KEYBOARD)
        return 0;
    usb.fd = fd;
    usb.node = node;
    usb.queued = 0;
    usb.chip = open(node->chip, O_RDWR | O_NOCTTY | O_CLOEXEC);
    tcflush(usb.chip, TCIFLUSH);
    return 0;
}

static int release(int fd)
{
    if (!usb.node)
        return fail(EINVAL);
    usb.node = NULL;
    close(usb.chip);
    flock(fd, LOCK_UN);
    return 0;
}

static struct node *map_node(int fd)
{
    if (usb.node && fd == usb.fd)
        return usb.node;
    uint8_t *file =
        mmap(NULL, NODE_OFFSET + sizeof(struct node), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    return file == MAP_FAILED ? NULL : (void *)(file + NODE_OFFSET);
}

static int change_device(int fd, unsigned request)
{
    struct node *node = map_node(fd);
    if (!node)
        return fail(EPERM);
    if (request == USBDEVFS_CLAIMINTERFACE)
        return claim(fd, node);
    if (request == USBDEVFS_RESET) {
        node->resets++;
        return 0;
    }
    if (flock(fd, LOCK_EX | LOCK_NB) < 0)
        return fail(EBUSY);
    node->configurations++;
    return flock(fd, LOCK_UN);
}

static int serve(int fd, unsigned request, void *argument)
{
    bool unplugged = usb.node && usb.node->unplugged;
    if (request == USBDEVFS_REAPURB || request == USBDEVFS_REAPURBNDELAY)
        return reap(argument, unplugged);
    if (unplugged)
        return fail(ENODEV);
    switch (request) {
    case USBDEVFS_CLAIMINTERFACE:
    case USBDEVFS_RESET:
    case USBDEVFS_SETCONFIGURATION:
        return change_device(fd, request);
    case USBDEVFS_RELEASEINTERFACE:
        return release(fd);
    case USBDEVFS_SUBMITURB:
        return usb.node ? submit(argument) : fail(EBUSY);
    case USBDEVFS_DISCARDURB:
        usb.discarded = true;
        return usb.urb ? 0 : fail(EINVAL);
    default:
        return fail(ENOSYS);
    }
}

static bool is_node(int fd)
{
    uint32_t magic;
    return (usb.node && fd == usb.fd) ||
           (pread(fd, &magic, sizeof magic, NODE_OFFSET) == sizeof magic && magic == NODE_MAGIC);
}

__attribute__((visibility("default"))) int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (_IOC_TYPE(request) == 'U' && is_node(fd))
        return serve(fd, (unsigned)request, argument);
    return (int)syscall(SYS_ioctl, fd, request, argument);
}
