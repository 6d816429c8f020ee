#include "worker/scan.h"

#include "base/usb.h"

#include <glob.h>
#include <stdlib.h>

#define LIBNFC_FILES "/etc/nfc/{libnfc.conf,devices.d/*.conf}"
#define LIBNFC_SETTING "^\\s*(allow_autoscan|(?:device\\.)?connstring)\\s*=\\s*\"?([^\"\\s]*)"
// libusb passes over an empty folder. This one has entries, but none that looks like a bus.
#define NO_BUSES "/proc/self/ns"

// libnfc does not tell its settings.
struct settings {
    bool autoscan;
    GPtrArray *named;
};

static void set_autoscan(struct settings *settings, const char *value)
{
    if (value && g_strv_contains((const char *[]){"no", "false", "0", NULL}, value))
        settings->autoscan = false;
    if (value && g_strv_contains((const char *[]){"yes", "true", "1", NULL}, value))
        settings->autoscan = true;
}

static void read_file(struct settings *settings, const char *path)
{
    g_autofree char *text = NULL;
    if (!g_file_get_contents(path, &text, NULL, NULL))
        return;
    g_autoptr(GRegex) setting =
        g_regex_new(LIBNFC_SETTING, G_REGEX_MULTILINE | G_REGEX_RAW, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    for (g_regex_match(setting, text, 0, &match); g_match_info_matches(match);
         g_match_info_next(match, NULL)) {
        g_autofree char *key = g_match_info_fetch(match, 1), *value = g_match_info_fetch(match, 2);
        if (strcmp(key, "allow_autoscan") == 0)
            set_autoscan(settings, value);
        else
            g_ptr_array_add(settings->named, g_steal_pointer(&value));
    }
}

static void read_settings(struct settings *settings)
{
    glob_t files;
    if (glob(LIBNFC_FILES, GLOB_BRACE, NULL, &files) == 0) {
        for (size_t i = 0; i < files.gl_pathc; i++)
            read_file(settings, files.gl_pathv[i]);
        globfree(&files);
    }
    set_autoscan(settings, getenv("LIBNFC_AUTO_SCAN"));
    const char *only = getenv("LIBNFC_DEVICE");
    const char *first = only ? only : getenv("LIBNFC_DEFAULT_DEVICE");
    if (only)
        g_ptr_array_set_size(settings->named, 0);
    if (first)
        g_ptr_array_add(settings->named, g_strdup(first));
}

void scan_usb(GPtrArray *devices)
{
    g_autoptr(GPtrArray) named = g_ptr_array_new_with_free_func(g_free);
    struct settings settings = {true, named};
    read_settings(&settings);
    g_autoptr(GPtrArray) readers = usb_readers_list();
    for (unsigned i = 0; i < readers->len; i++) {
        const struct usb_reader *reader = readers->pdata[i];
        bool wanted = settings.autoscan;
        for (unsigned n = 0; n < named->len; n++)
            wanted |= usb_name_covers(named->pdata[n], reader, readers);
        if (wanted)
            g_ptr_array_add(devices, g_strdup(reader->connstring));
    }
    setenv("USB_DEVFS_PATH", NO_BUSES, true);
}
