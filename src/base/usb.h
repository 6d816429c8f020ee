// The USB readers that are plugged in, found where libusb 0.1 looks. Devices are only read.
#pragma once

#include <glib.h>
#include <stdbool.h>

#define USB_DRIVER_ACR122 "acr122_usb"

enum {
    USB_READERS_MAX = 32
};

struct usb_reader {
    const char *model;
    const char *driver; // libnfc's
    char *path;
    char *connstring; // DRIVER:BUS:DEVICE
};

// Holds a folder for each bus, with a file for each device.
const char *usb_folder(void);
// Of struct usb_reader, by bus and number.
GPtrArray *usb_readers_list(void);

// Whether libnfc would look for this connection string on USB.
bool usb_is_named(const char *device);
// Whether `device` stands for this one of `all`. A reader gets a new number at each plugging, so a
// bus and a number that fit none of them stand for any of the driver's.
bool usb_name_covers(const char *device, const struct usb_reader *reader, const GPtrArray *all);
