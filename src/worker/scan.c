#include "worker/scan.h"

#include "base/usb.h"

#include <glob.h>
#include <stdlib.h>

#define LIBNFC_FILES "/etc/nfc/{libnfc.conf,devices.d/*.conf}"
#define LIBNFC_SETTING                                                                             \
    "^\\s*(allow_autoscan|(?:device\\.)?(?:connstring|optional))\\s*=\\s*\"?([^\"\\s]*)"

enum {
    SCAN_MAX = 32
};

// libnfc does not tell its settings.
struct settings {
    bool autoscan;
    GPtrArray *named;
};

static bool means_yes(const char *value)
{
    return value && g_strv_contains((const char *[]){"yes", "true", "True", "1", NULL}, value);
}

// An optional device counts only while its port is there.
static void drop_last_if_absent(GPtrArray *named)
{
    g_auto(GStrv) parts = g_strsplit(named->pdata[named->len - 1], ":", 3);
    if (parts[0] && parts[1] && parts[1][0] == '/' && !g_file_test(parts[1], G_FILE_TEST_EXISTS))
        g_ptr_array_remove_index(named, named->len - 1);
}

static void set_autoscan(struct settings *settings, const char *value)
{
    if (value && g_strv_contains((const char *[]){"no", "false", "0", NULL}, value))
        settings->autoscan = false;
    if (means_yes(value))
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
    unsigned before = settings->named->len;
    for (g_regex_match(setting, text, 0, &match); g_match_info_matches(match);
         g_match_info_next(match, NULL)) {
        g_autofree char *key = g_match_info_fetch(match, 1), *value = g_match_info_fetch(match, 2);
        if (strcmp(key, "allow_autoscan") == 0)
            set_autoscan(settings, value);
        else if (g_str_has_suffix(key, "connstring"))
            g_ptr_array_add(settings->named, g_steal_pointer(&value));
        else if (means_yes(value) && settings->named->len > before)
            drop_last_if_absent(settings->named);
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

GPtrArray *scan_devices(void)
{
    GPtrArray *devices = g_ptr_array_new_with_free_func(g_free);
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
    for (unsigned n = 0; n < named->len; n++)
        if (*(const char *)named->pdata[n] && !usb_is_named(named->pdata[n]))
            g_ptr_array_add(devices, g_strdup(named->pdata[n]));
    g_ptr_array_set_size(devices, (int)MIN(devices->len, SCAN_MAX));
    return devices;
}
