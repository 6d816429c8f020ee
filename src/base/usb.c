#include "base/usb.h"

#include <fcntl.h>
#include <stdint.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define USB_DRIVER_PN53X "pn53x_usb"

enum {
    VENDOR_OFFSET = 8, // in the device descriptor; the product follows
};

// Those of libnfc 1.8.0, as in 60-nfcsecd.rules.
static const struct model {
    uint16_t vendor, product;
    const char *name, *driver;
} models[] = {
    {0x04cc, 0x0531, "PN531", USB_DRIVER_PN53X},
    {0x04cc, 0x2533, "PN533", USB_DRIVER_PN53X},
    {0x04e6, 0x5591, "SCL3711", USB_DRIVER_PN53X},
    {0x04e6, 0x5594, "SCL3712", USB_DRIVER_PN53X},
    {0x054c, 0x0193, "PN531", USB_DRIVER_PN53X},
    {0x054c, 0x02e1, "RC-S360", USB_DRIVER_PN53X},
    {0x072f, 0x2200, "ACR122U", USB_DRIVER_ACR122},
    {0x072f, 0x2214, "ACR1222", USB_DRIVER_ACR122},
    {0x072f, 0x90cc, "Touchatag", USB_DRIVER_ACR122},
    {0x1fd3, 0x0608, "LoGO", USB_DRIVER_PN53X},
};

const char *usb_folder(void)
{
    const char *moved = g_getenv("USB_DEVFS_PATH");
    return moved && *moved ? moved : "/dev/bus/usb";
}

// The udev rule closes a reader to all outside its group. They can still learn what it is.
static int open_descriptors(const char *path)
{
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    struct stat status;
    if (fd >= 0 || stat(path, &status) < 0 || !S_ISCHR(status.st_mode))
        return fd;
    g_autofree char *copy = g_strdup_printf("/sys/dev/char/%u:%u/descriptors",
                                            major(status.st_rdev), minor(status.st_rdev));
    return open(copy, O_RDONLY | O_CLOEXEC);
}

static const struct model *identify(const char *path)
{
    int fd = open_descriptors(path);
    if (fd < 0)
        return NULL;
    uint8_t descriptor[18];
    bool whole = read(fd, descriptor, sizeof descriptor) == sizeof descriptor;
    close(fd);
    const uint8_t *ids = descriptor + VENDOR_OFFSET;
    for (size_t i = 0; whole && i < G_N_ELEMENTS(models); i++)
        if (models[i].vendor == (ids[0] | ids[1] << 8) &&
            models[i].product == (ids[2] | ids[3] << 8))
            return &models[i];
    return NULL;
}

static void free_reader(void *data)
{
    struct usb_reader *reader = data;
    g_free(reader->path);
    g_free(reader->connstring);
    g_free(reader);
}

static void add_bus(GPtrArray *readers, const char *bus)
{
    g_autofree char *folder = g_build_filename(usb_folder(), bus, NULL);
    g_autoptr(GDir) devices = g_dir_open(folder, 0, NULL);
    for (const char *name; devices && (name = g_dir_read_name(devices));) {
        g_autofree char *path = g_build_filename(folder, name, NULL);
        const struct model *model = *name != '.' ? identify(path) : NULL;
        if (!model || readers->len == USB_READERS_MAX)
            continue;
        struct usb_reader *reader = g_new(struct usb_reader, 1);
        *reader = (struct usb_reader){model->name, model->driver, g_steal_pointer(&path),
                                      g_strjoin(":", model->driver, bus, name, NULL)};
        g_ptr_array_add(readers, reader);
    }
}

static int by_path(const void *one, const void *other)
{
    const struct usb_reader *const *a = one, *const *b = other;
    return strcmp((*a)->path, (*b)->path);
}

GPtrArray *usb_readers_list(void)
{
    GPtrArray *readers = g_ptr_array_new_with_free_func(free_reader);
    g_autoptr(GDir) buses = g_dir_open(usb_folder(), 0, NULL);
    for (const char *name; buses && (name = g_dir_read_name(buses));)
        if (*name != '.' && g_ascii_isdigit(name[strlen(name) - 1]))
            add_bus(readers, name);
    g_ptr_array_sort(readers, by_path);
    return readers;
}

bool usb_is_named(const char *device)
{
    return g_str_has_prefix(device, "usb") || g_str_has_prefix(device, USB_DRIVER_ACR122) ||
           g_str_has_prefix(device, USB_DRIVER_PN53X);
}

static bool starts_with_fields(const char *text, const char *fields)
{
    size_t size = strlen(fields);
    return strncmp(text, fields, size) == 0 && (text[size] == '\0' || text[size] == ':');
}

static bool is_kind(const struct usb_reader *reader, const char *device)
{
    return starts_with_fields(device, "usb") || starts_with_fields(device, reader->driver);
}

static bool fits(const struct usb_reader *reader, const char *device)
{
    return is_kind(reader, device) &&
           starts_with_fields(reader->connstring + strlen(reader->driver),
                              device + strcspn(device, ":"));
}

bool usb_name_covers(const char *device, const struct usb_reader *reader, const GPtrArray *all)
{
    for (unsigned i = 0; i < all->len; i++)
        if (fits(all->pdata[i], device))
            return fits(reader, device);
    return is_kind(reader, device);
}
