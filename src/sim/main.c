// nfcsec-sim: virtual PN532 readers on ptys, sharing one field.
#include "sim/input.h"
#include "sim/passport/passport.h"

#include <fcntl.h>
#include <glib-unix.h>
#include <locale.h>
#include <stdlib.h>

#define EXIT_USAGE 2
#define READERS_UNSET INT_MIN

struct options {
    int readers;
    gboolean realtime;
    gboolean apart;
    gboolean version;
    char *trace;
    gboolean trace_commands;
    char *control;
    gboolean passport;
    char *passport_dir;
    char *passport_export;
    char **pace;
    char **chip_keys;
    char **quirks;
    struct profile profile;
};

static bool parse_options(struct options *options, int argc, char **argv, struct error *error)
{
    const GOptionEntry entries[] = {
        {"readers", 0, 0, G_OPTION_ARG_INT, &options->readers,
         "Simulate N readers, up to " G_STRINGIFY(
             FIELD_READERS_MAX) " (default: 2, or 1 with a passport)",
         "N"},
        {"realtime", 0, 0, G_OPTION_ARG_NONE, &options->realtime,
         "Take as long as the serial lines and the air would", NULL},
        {"apart", 0, 0, G_OPTION_ARG_NONE, &options->apart,
         "Start with every reader outside the field", NULL},
        {"trace", 0, 0, G_OPTION_ARG_FILENAME, &options->trace,
         "Write each activation, exchange, release and APDU to FILE", "FILE"},
        {"trace-commands", 0, 0, G_OPTION_ARG_NONE, &options->trace_commands,
         "Also trace each command that a chip gets", NULL},
        {"control", 0, 0, G_OPTION_ARG_FILENAME, &options->control,
         "Read commands from FIFO, which is created if missing", "FIFO"},
        {"passport", 0, 0, G_OPTION_ARG_NONE, &options->passport,
         "Put a virtual passport in the field; the next four imply this", NULL},
        {"passport-dir", 0, 0, G_OPTION_ARG_FILENAME, &options->passport_dir,
         "Load the passport's files from DIR", "DIR"},
        {"passport-export", 0, 0, G_OPTION_ARG_FILENAME, &options->passport_export,
         "Write mrz.txt, can.txt and csca.pem to DIR", "DIR"},
        {"pace", 0, 0, G_OPTION_ARG_STRING_ARRAY, &options->pace,
         "Offer this kind of PACE; repeatable (default: gm:aes-128:13)", "SPEC"},
        {"chip-key", 0, 0, G_OPTION_ARG_STRING_ARRAY, &options->chip_keys,
         "Give the chip a key that shows it to be no copy; repeatable", "SPEC"},
        {"quirk", 0, 0, G_OPTION_ARG_STRING_ARRAY, &options->quirks,
         "Give the passport these quirks; repeatable", "NAME,..."},
        {"version", 0, 0, G_OPTION_ARG_NONE, &options->version, "Show the version", NULL},
        G_OPTION_ENTRY_NULL,
    };
    g_autoptr(GOptionContext) context = g_option_context_new(NULL);
    g_option_context_set_summary(
        context, "Simulates PN532 readers, and prints a libnfc connection string for each.");
    g_autofree char *quirks = profile_list_quirks();
    g_autofree char *description = g_strdup_printf(
        "Commands on standard input:\n  " CONTROL_SYNOPSIS "\n\nQuirks:%s\n", quirks);
    g_option_context_set_description(context, description);
    g_option_context_add_main_entries(context, entries, NULL);

    g_autoptr(GError) refusal = NULL;
    if (!g_option_context_parse(context, &argc, &argv, &refusal))
        return FAIL(error, ERROR_INVALID_ARGUMENT, "%s. See --help", refusal->message);
    if (argc > 1)
        return FAIL(error, ERROR_INVALID_ARGUMENT, "unexpected argument '%s'. See --help", argv[1]);
    if (options->trace_commands && !options->trace)
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "--trace-commands has nowhere to write. Add --trace FILE");
    if (options->passport_dir || options->passport_export || options->pace || options->chip_keys ||
        options->quirks)
        options->passport = TRUE;
    if (options->readers == READERS_UNSET)
        options->readers = options->passport ? 1 : 2;
    if (options->readers < 1 || options->readers > FIELD_READERS_MAX)
        return FAIL(error, ERROR_INVALID_ARGUMENT, "--readers takes 1 to %d, not %d",
                    FIELD_READERS_MAX, options->readers);
    return !options->passport || (profile_parse(&options->profile, options->passport_dir,
                                                options->pace, options->quirks, error) &&
                                  profile_add_keys(&options->profile, options->chip_keys, error));
}

static bool add_passport(struct field *field, const struct options *options, struct error *error)
{
    struct passport *passport = passport_new(&options->profile, error);
    if (!passport)
        return false;
    slot_open(&field->slot, passport);
    field_insert_card(field);
    return !options->passport_export ||
           contents_export(&passport->contents, options->passport_export, error);
}

static bool fill_field(struct field *field, const struct options *options, struct error *error)
{
    field->realtime = options->realtime;
    field->trace.with_commands = options->trace_commands;
    if (options->trace && !trace_open(&field->trace, options->trace, error))
        return false;
    for (int i = 0; i < options->readers; i++) {
        if (!field_add_reader(field, error))
            return false;
        field_move(&field->chips[i], !options->apart);
    }
    return !options->passport || add_passport(field, options, error);
}

static gboolean on_stop_signal(void *loop)
{
    g_main_loop_quit(loop);
    return G_SOURCE_CONTINUE;
}

static bool serve(const struct options *options, struct error *error)
{
    g_autoptr(GMainLoop) loop = g_main_loop_new(NULL, FALSE);
    g_unix_signal_add(SIGTERM, on_stop_signal, loop);
    g_unix_signal_add(SIGINT, on_stop_signal, loop);
    // Scripts read the connection strings through `head`, which then leaves.
    signal(SIGPIPE, SIG_IGN);

    g_autofree struct field *field = g_new0(struct field, 1);
    struct control control = {field, loop};
    struct input input;
    bool ready =
        input_open(&input, &control, options->control, error) && fill_field(field, options, error);
    if (ready) {
        for (unsigned i = 0; i < field->chip_count; i++)
            printf("pn532_uart:%s\n", field->chips[i].port.path);
        fflush(stdout);
        g_main_loop_run(loop);
    }
    input_close(&input);
    field_close(field);
    return ready;
}

// Otherwise a pty could take the place of a standard stream that was closed.
static void reserve_standard_streams(void)
{
    int fd;
    do
        fd = open("/dev/null", O_RDWR);
    while (fd >= 0 && fd <= STDERR_FILENO);
    if (fd >= 0)
        close(fd);
}

int main(int argc, char **argv)
{
    reserve_standard_streams();
    setlocale(LC_CTYPE, "");

    struct options options = {.readers = READERS_UNSET};
    struct error error;
    int status = EXIT_SUCCESS;
    if (!parse_options(&options, argc, argv, &error))
        status = EXIT_USAGE;
    else if (options.version)
        puts("nfcsec-sim " NFCSEC_VERSION);
    else if (!serve(&options, &error))
        status = EXIT_FAILURE;
    if (status != EXIT_SUCCESS)
        g_printerr("nfcsec-sim: %s\n", error.text);
    g_free(options.trace);
    g_free(options.control);
    g_free(options.passport_dir);
    g_free(options.passport_export);
    g_strfreev(options.pace);
    g_strfreev(options.chip_keys);
    g_strfreev(options.quirks);
    return status;
}
