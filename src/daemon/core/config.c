#include "daemon/core/config.h"

#include "base/file.h"
#include "base/hex.h"
#include "base/text.h"
#include "nfcsec/general-bytes.h"
#include "reader/message.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    CONFIG_FILE_MAX = 256 * 1024,
    DEVICE_LENGTH_MAX = 512,
};

#define TRUST_STORE "/etc/nfcsec/csca"

#define INVALID(error, ...) FAIL(error, ERROR_INVALID_ARGUMENT, __VA_ARGS__)

static bool set_bus(struct config *config, const char *value, struct error *error)
{
    bool named = !g_ascii_strcasecmp(value, "system") || !g_ascii_strcasecmp(value, "session");
    if (!named && !strchr(value, ':'))
        return INVALID(error, "use system, session or a D-Bus address such as unix:path=/run/bus");
    g_free(config->bus);
    config->bus = named ? g_ascii_strdown(value, -1) : g_strdup(value);
    return true;
}

static bool add_device(struct config *config, const char *value, struct error *error)
{
    if (g_ascii_strcasecmp(value, DEVICE_PCSC) == 0)
        value = DEVICE_PCSC;
    else if (!*value || !text_is_printable(value) || strlen(value) > DEVICE_LENGTH_MAX ||
             (*value != '/' && !strchr(value, ':') && !g_str_has_suffix(value, "usb")))
        return INVALID(error,
                       "use a path such as /dev/ttyUSB0, pcsc, or a libnfc connection string "
                       "such as pn532_uart:/dev/ttyUSB0");
    const char *driver = *value != '/'                            ? ""
                         : g_str_has_prefix(value, "/dev/spidev") ? "pn532_spi:"
                         : g_str_has_prefix(value, "/dev/i2c")    ? "pn532_i2c:"
                                                                  : "pn532_uart:";
    g_autofree char *device = g_strconcat(driver, value, NULL);
    if (g_ptr_array_find_with_equal_func(config->devices, device, g_str_equal, NULL))
        return true;
    if (config->devices->len == READERS_MAX)
        return INVALID(error, "name at most %d readers", READERS_MAX);
    g_ptr_array_add(config->devices, g_steal_pointer(&device));
    return true;
}

static bool set_role(struct config *config, const char *value, struct error *error)
{
    static const char *const names[] = {
        [ROLE_AUTO] = "auto",
        [ROLE_INITIATOR] = "initiator",
        [ROLE_TARGET] = "target",
    };
    for (enum role role = 0; role < G_N_ELEMENTS(names); role++) {
        if (g_ascii_strcasecmp(value, names[role]) == 0) {
            config->role = role;
            return true;
        }
    }
    return INVALID(error, "use auto, initiator or target");
}

static bool read_doubling(const char *value, guint64 min, guint64 max, guint64 *number)
{
    if (!g_ascii_string_to_unsigned(value, 10, min, max, number, NULL))
        return false;
    while (min < *number)
        min *= 2;
    return min == *number;
}

static bool set_bitrate(struct config *config, const char *value, struct error *error)
{
    guint64 rate = BITRATE_AUTO;
    if (g_ascii_strcasecmp(value, "auto") != 0 && !read_doubling(value, 106, 424, &rate))
        return INVALID(error, "use 106, 212 or 424, or auto");
    config->bitrate = (uint16_t)rate;
    return true;
}

static bool set_serial_speed(struct config *config, const char *value, struct error *error)
{
    guint64 baud = BAUD_AUTO;
    if (g_ascii_strcasecmp(value, "auto") != 0 && !read_doubling(value, 115200, 921600, &baud))
        return INVALID(error, "use 115200, 230400, 460800 or 921600, or auto");
    config->serial_speed = (uint32_t)baud;
    return true;
}

static bool set_max_frame(struct config *config, const char *value, struct error *error)
{
    guint64 size;
    if (!g_ascii_string_to_unsigned(value, 10, FRAME_MIN, FRAME_MAX, &size, NULL))
        return INVALID(error, "use a number from %d to %d", FRAME_MIN, FRAME_MAX);
    config->max_frame = (uint8_t)size;
    return true;
}

static bool set_nfcid3(struct config *config, const char *value, struct error *error)
{
    AUTO_SECRET *octets = hex_decode(value);
    if (!octets || octets->size != NFCID3_SIZE)
        return INVALID(error, "use %d octets as %d hex digits", NFCID3_SIZE, 2 * NFCID3_SIZE);
    memcpy(config->nfcid3, octets->data, NFCID3_SIZE);
    config->has_nfcid3 = true;
    return true;
}

static bool set_folder(char **folder, const char *value, struct error *error)
{
    if (!*value)
        return INVALID(error, "name a folder");
    g_free(*folder);
    *folder = g_canonicalize_filename(value, NULL);
    return true;
}

static bool set_state_dir(struct config *config, const char *value, struct error *error)
{
    return set_folder(&config->state_dir, value, error);
}

static bool set_trust_store(struct config *config, const char *value, struct error *error)
{
    return set_folder(&config->trust_store, value, error);
}

// Each is a flag and a line of the file.
static const struct setting {
    const char *name;
    const char *placeholder;
    const char *help;
    bool (*set)(struct config *config, const char *value, struct error *error);
} settings[] = {
    {"bus", "system|session|ADDRESS", "The bus to serve on (system)", set_bus},
    {"device", "CONNSTRING", "A reader, its /dev path, or pcsc; may be repeated (libnfc's list)",
     add_device},
    {"role", "auto|initiator|target", "The NFC role (auto)", set_role},
    {"bitrate", "auto|106|212|424", "kbit/s as initiator (auto)", set_bitrate},
    {"serial-speed", "auto|BAUD", "The serial line, 115200 to 921600 (auto)", set_serial_speed},
    {"max-frame", "N", "The longest frame, 16 to 250 octets (240)", set_max_frame},
    {"nfcid3", "HEX", "A fixed identity of 10 octets (random for each tap)", set_nfcid3},
    {"state-dir", "DIR", "Where keys are stored (/var/lib/nfcsec)", set_state_dir},
    {"trust-store", "DIR", "The CSCA certificates for passports (" TRUST_STORE ")",
     set_trust_store},
};

enum {
    SETTING_COUNT = G_N_ELEMENTS(settings)
};

struct flags {
    char *config_path;
    gboolean check_only;
    char **values[SETTING_COUNT];
};

struct flags *flags_parse(char **arguments, struct error *error)
{
    struct flags *flags = g_new0(struct flags, 1);
    gboolean version = false;
    GOptionEntry entries[SETTING_COUNT + 4] = {
        [SETTING_COUNT] = {"config", 0, 0, G_OPTION_ARG_FILENAME, &flags->config_path,
                           "The configuration file (" CONFIG_DEFAULT_PATH ")", "FILE"},
        {"check-config", 0, 0, G_OPTION_ARG_NONE, &flags->check_only,
         "Only check the configuration file and the flags", NULL},
        {"version", 0, 0, G_OPTION_ARG_NONE, &version, "Print the version", NULL},
    };
    for (size_t i = 0; i < SETTING_COUNT; i++)
        entries[i] = (GOptionEntry){
            .long_name = settings[i].name,
            .arg = G_OPTION_ARG_FILENAME_ARRAY,
            .arg_data = &flags->values[i],
            .description = settings[i].help,
            .arg_description = settings[i].placeholder,
        };
    g_autoptr(GOptionContext) context = g_option_context_new(NULL);
    g_option_context_set_summary(context, "Secures NFC taps, and offers them on D-Bus as "
                                          "org.nfcsec. Flags override the configuration file.");
    g_option_context_add_main_entries(context, entries, NULL);

    g_auto(GStrv) rest = g_strdupv(arguments);
    g_autoptr(GError) problem = NULL;
    if (!g_option_context_parse_strv(context, &rest, &problem)) {
        error_format(error, ERROR_INVALID_ARGUMENT, "%s; see nfcsecd --help", problem->message);
    } else if (rest[0] && rest[1]) {
        error_format(error, ERROR_INVALID_ARGUMENT,
                     "unexpected argument \"%s\"; see nfcsecd --help", rest[1]);
    } else if (version) {
        puts("nfcsecd " NFCSEC_VERSION);
        exit(EXIT_SUCCESS);
    } else {
        return flags;
    }
    flags_free(flags);
    return NULL;
}

bool flags_ask_for_check(const struct flags *flags)
{
    return flags->check_only;
}

void flags_free(struct flags *flags)
{
    for (size_t i = 0; i < SETTING_COUNT; i++)
        g_strfreev(flags->values[i]);
    g_free(flags->config_path);
    g_free(flags);
}

// So that max-frame, max_frame and MaxFrame are one name.
static bool same_name(const char *a, const char *b)
{
    for (;; a++, b++) {
        a += strspn(a, "-_ ");
        b += strspn(b, "-_ ");
        if (g_ascii_tolower(*a) != g_ascii_tolower(*b))
            return false;
        if (!*a)
            return true;
    }
}

static char *unquote(char *value)
{
    size_t length = strlen(value);
    if (length < 2 || !strchr("\"'", value[0]) || value[length - 1] != value[0])
        return value;
    value[length - 1] = '\0';
    return value + 1;
}

static void cut_comment(char *line)
{
    for (char *mark = strpbrk(line, "#;"); mark; mark = strpbrk(mark + 1, "#;")) {
        if (mark == line || g_ascii_isspace(mark[-1])) {
            *mark = '\0';
            return;
        }
    }
}

// Not GKeyFile, which knows neither line numbers nor a key that is given more than once.
static bool apply_line(struct config *config, char *line, struct error *error)
{
    cut_comment(line);
    if (!*g_strstrip(line) || same_name(line, "[nfcsecd]"))
        return true;
    if (*line == '[')
        return INVALID(error, "unknown section %.60s; use [nfcsecd], or none", line);
    char *equals = strchr(line, '=');
    if (!equals)
        return INVALID(error, "\"%.60s\" is no setting; write name = value", line);
    *equals = '\0';
    const char *name = g_strstrip(line), *value = unquote(g_strstrip(equals + 1));

    for (const struct setting *setting = settings; setting < settings + SETTING_COUNT; setting++)
        if (same_name(name, setting->name))
            return setting->set(config, value, error) ||
                   INVALID(error, "\"%.60s\" is no valid %s; %s", value, setting->name,
                           error->text);
    return INVALID(
        error,
        "unknown setting \"%.60s\"; the settings are bus, device, role, bitrate, serial-speed, "
        "max-frame, nfcid3, state-dir and trust-store",
        name);
}

static bool apply_file(struct config *config, const char *named_path, struct error *error)
{
    const char *path = named_path ? named_path : CONFIG_DEFAULT_PATH;
    AUTO_SECRET *file = file_read(path, CONFIG_FILE_MAX);
    if (!file)
        return (errno == ENOENT && !named_path) ||
               INVALID(error, "%s cannot be read (%s); check the path and its permissions", path,
                       g_strerror(errno));
    AUTO_SECRET *text = text_decode(secret_span(file));
    if (!text)
        return INVALID(error, "%s is not text; save it as UTF-8", path);

    char *rest = (char *)text->data;
    for (unsigned number = 1; rest; number++)
        if (!apply_line(config, strsep(&rest, "\n"), error))
            return INVALID(error, "%s:%u: %s", path, number, error->text);
    return true;
}

static bool apply_flags(struct config *config, const struct flags *flags, struct error *error)
{
    for (size_t i = 0; i < SETTING_COUNT; i++) {
        if (flags->values[i] && settings[i].set == add_device)
            g_ptr_array_set_size(config->devices, 0);
        for (char **given = flags->values[i]; given && *given; given++) {
            g_autofree char *value = g_strstrip(g_strdup(*given));
            if (!settings[i].set(config, value, error))
                return INVALID(error, "\"%.60s\" is no valid --%s; %s", value, settings[i].name,
                               error->text);
        }
    }
    return true;
}

static char *default_state_dir(const char *bus)
{
    if (strcmp(bus, "system") == 0 || geteuid() == 0)
        return g_strdup("/var/lib/nfcsec");
    return g_build_filename(g_get_user_state_dir(), "nfcsec", NULL);
}

struct config *config_load(const struct flags *flags, struct error *error)
{
    struct config *config = g_new(struct config, 1);
    *config = (struct config){
        .bus = g_strdup("system"),
        .devices = g_ptr_array_new_with_free_func(g_free),
        .role = ROLE_AUTO,
        .max_frame = FRAME_DEFAULT,
        .trust_store = g_strdup(TRUST_STORE),
    };
    if (!apply_file(config, flags->config_path, error) || !apply_flags(config, flags, error)) {
        config_free(config);
        return NULL;
    }
    if (!config->state_dir)
        config->state_dir = default_state_dir(config->bus);
    return config;
}

void config_free(struct config *config)
{
    g_free(config->bus);
    g_ptr_array_unref(config->devices);
    g_free(config->state_dir);
    g_free(config->trust_store);
    g_free(config);
}
