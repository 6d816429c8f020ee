#include "usb/plug.h"

#include "base/cursor.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    FILE_SIZE = NODE_OFFSET + sizeof(struct node),
    PATIENCE_MS = 5000,
};

const enum model both_models[2] = {MODEL_ACR122U, MODEL_SCL3711};

static const struct {
    const char *name, *driver;
    uint8_t ids[4], in, out;
} models[] = {
    [MODEL_ACR122U] = {"ACR122U", "acr122_usb", {0x2f, 0x07, 0x00, 0x22}, 0x82, 0x02},
    [MODEL_SCL3711] = {"SCL3711", "pn53x_usb", {0xe6, 0x04, 0x91, 0x55}, 0x84, 0x04},
    [MODEL_KEYBOARD] = {"keyboard", "", {0x6d, 0x04, 0x1c, 0xc3}, 0x81, 0x01},
};

const char *model_name(enum model model)
{
    return models[model].name;
}

const char *model_driver(enum model model)
{
    return models[model].driver;
}

static void write_descriptors(struct writer *file, enum model model)
{
    writer_put(file, OCTETS(18, 1, 0x00, 0x02, 0, 0, 0, 8)); // the device
    writer_put(file, SPAN(models[model].ids, 4));
    writer_put(file, OCTETS(0x00, 0x01, 0, 0, 0, 1));
    writer_put(file, OCTETS(9, 2, 32, 0, 1, 1, 0, 0x80, 50)); // its configuration
    writer_put(file, OCTETS(9, 4, 0, 0, 2, 0xff, 0, 0, 0));   // its interface
    writer_put(file, OCTETS(7, 5, models[model].out, 2, 64, 0, 0));
    writer_put(file, OCTETS(7, 5, models[model].in, 2, 64, 0, 0));
}

static void unmap(void *file)
{
    munmap(file, FILE_SIZE);
}

struct plug plug_in(struct machine *machine, enum model model, struct sim *sim, unsigned reader)
{
    uint8_t octets[FILE_SIZE] = {0};
    write_descriptors(&WRITER_ON(octets), model);
    struct node node = {.magic = NODE_MAGIC, .model = model, .patience_ms = PATIENCE_MS};
    if (sim)
        g_strlcpy(node.chip, sim_path(sim, reader), sizeof node.chip);
    memcpy(octets + NODE_OFFSET, &node, sizeof node);

    unsigned number = ++machine->last_number;
    const char *draft = text("%s/.draft", machine->folder);
    const char *path = text("%s/001/%03u", machine->folder, number);
    write_file(draft, SPAN(octets, sizeof octets));
    int fd = open(draft, O_RDWR | O_CLOEXEC);
    uint8_t *file = mmap(NULL, FILE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    ck_assert(file != MAP_FAILED);
    close(fd);
    ck_assert_int_eq(rename(draft, path), 0);
    keep_with(file, unmap);
    return (struct plug){path, text("%s:001:%03u", model_driver(model), number),
                         (void *)(file + NODE_OFFSET)};
}

static void assert_untouched(void *data)
{
    const struct node *node = data;
    ck_assert_msg(node->resets + node->claims + node->configurations == 0,
                  "the daemon meddled with a keyboard");
}

struct machine *machine_new(void)
{
    struct machine *machine = KEEP(g_new0(struct machine, 1), g_free);
    machine->folder = new_directory();
    ck_assert_int_eq(mkdir(text("%s/001", machine->folder), 0755), 0);
    keep_with((void *)plug_in(machine, MODEL_KEYBOARD, NULL, 0).node, assert_untouched);
    const char *const *words =
        ARGV("env", "-u", "LIBNFC_AUTO_SCAN", text("LD_PRELOAD=%s", USBFS_LIBRARY),
             "ASAN_OPTIONS=verify_asan_link_order=0", text("USB_DEVFS_PATH=%s", machine->folder));
    const char *const *wrapper = keep_with(g_memdup2(words, 7 * sizeof *words), g_free);
    machine->device = device_new();
    machine->device->wrapper = wrapper;
    return machine;
}

void unplug(struct plug plug)
{
    plug.node->unplugged = true;
    ck_assert_int_eq(unlink(plug.path), 0);
}

int hold(struct plug plug)
{
    int fd = open(plug.path, O_RDWR | O_CLOEXEC);
    ck_assert_int_eq(flock(fd, LOCK_EX | LOCK_NB), 0);
    return fd;
}

const char *reader_says(const struct machine *machine, const char *property)
{
    return string_property(machine->device->client, device_reader(machine->device),
                           text("Reader.%s", property));
}

void assert_no_complaint(const struct machine *machine)
{
    const char *log = device_log(machine->device);
    ck_assert_msg(!strstr(log, "warning:"), "the daemon complained: %s", log);
}
