// nfcsecctl: finds the command, reads its options, and turns its error into an exit status.
#include "cli/command.h"
#include "cli/exit.h"
#include "cli/key-input.h"
#include "cli/streams.h"

#include <locale.h>
#include <sys/prctl.h>
#include <sys/resource.h>

static const struct command *const commands[] = {
    &command_status,        &command_monitor,      &command_secret,   &command_pipe,
    &command_send,          &command_receive,      &command_listen,   &command_pair,
    &command_key_add,       &command_key_generate, &command_key_list, &command_key_remove,
    &command_document_read, &command_close,        &command_doctor,
};

static const char *const operand_names[] = {
    [OPERAND_NONE] = "",
    [OPERAND_NAME] = " NAME",
    [OPERAND_OPTIONAL_NAME] = " [NAME]",
    [OPERAND_OPTIONAL_ID] = " [ID]",
    [OPERAND_FILE] = " FILE",
    [OPERAND_COMMAND] = " -- COMMAND...",
};

static void forbid_core_dumps(void)
{
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    // A core_pattern that pipes to a program ignores the limit.
    prctl(PR_SET_DUMPABLE, 0);
}

// Looks beside the program, in an installed tree and then in a build tree, so that both can move.
static void find_translations(void)
{
    static const char *const places[] = {LOCALEDIR_FROM_BINDIR, "../po"};
    g_autofree char *program = g_file_read_link("/proc/self/exe", NULL);
    g_autofree char *folder = program ? g_path_get_dirname(program) : NULL;
    g_autofree char *found = NULL;
    for (size_t i = 0; folder && !found && i < G_N_ELEMENTS(places); i++) {
        found = g_canonicalize_filename(places[i], folder);
        if (!g_file_test(found, G_FILE_TEST_IS_DIR))
            g_clear_pointer(&found, g_free);
    }
    setlocale(LC_ALL, "");
    // The library binds the same domain when this class is made, and the last binding counts.
    g_type_class_unref(g_type_class_ref(NFCSEC_TYPE_CLIENT));
    bindtextdomain(GETTEXT_PACKAGE, found ? found : LOCALEDIR);
    bind_textdomain_codeset(GETTEXT_PACKAGE, "UTF-8");
    textdomain(GETTEXT_PACKAGE);
}

// `group` is a first word, or empty for all.
static char *describe_commands(const char *group)
{
    GString *text = g_string_new(_("Commands:"));
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
        if (!g_str_has_prefix(commands[i]->name, group))
            continue;
        g_autofree char *usage =
            g_strconcat(commands[i]->name, operand_names[commands[i]->operand], NULL);
        g_string_append_printf(text, "\n  %-21s %s", usage, _(commands[i]->summary));
    }
    return g_string_free(text, false);
}

// Without a command, it reads only as far as the next word that is not an option.
static GOptionContext *context_new(const struct command *command)
{
    g_autofree char *usage = command
                                 ? g_strconcat(command->name, operand_names[command->operand], NULL)
                                 : g_strdup(_("COMMAND"));
    g_autofree char *summary = command ? g_strdup(_(command->summary)) : describe_commands("");
    GOptionContext *context = g_option_context_new(usage);
    g_option_context_set_help_enabled(context, false);
    g_option_context_set_strict_posix(context, !command || command->operand == OPERAND_COMMAND);
    g_option_context_set_summary(context, summary);
    g_option_context_set_description(
        context, _("\"nfcsecctl COMMAND --help\" and \"man nfcsecctl\" tell more."));
    for (size_t i = 0; command && i < G_N_ELEMENTS(command->options); i++)
        if (command->options[i])
            g_option_context_add_main_entries(context, command->options[i], GETTEXT_PACKAGE);
    g_option_context_add_main_entries(context, common_entries, GETTEXT_PACKAGE);
    return context;
}

// Removes the word after the program's name, and returns it. NULL if there is none.
static char *take_word(char **words)
{
    char *word = words[1];
    if (word)
        memmove(words + 1, words + 2, g_strv_length(words + 1) * sizeof *words);
    return word;
}

static const struct command *find_command(const char *name, bool *is_group)
{
    *is_group = false;
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
        const char *known = commands[i]->name;
        if (strcmp(known, name) == 0)
            return commands[i];
        *is_group |= g_str_has_prefix(known, name) && known[strlen(name)] == ' ';
    }
    return NULL;
}

static void list_commands(const char *group)
{
    g_autofree char *text = describe_commands(group);
    g_auto(GStrv) lines = g_strsplit(text, "\n", 0);
    for (char **line = lines; *line; line++)
        note("%s", *line);
}

// Leaves `command` NULL if --help or --version comes before it.
static bool read_command(char ***words, const struct command **command, GError **error)
{
    g_autofree char *group = g_strdup("");
    for (;;) {
        g_autoptr(GOptionContext) context = context_new(NULL);
        if (!options_parse(context, NULL, words, error))
            return false;
        g_autofree char *word = take_word(*words);
        common.help |= g_strcmp0(word, "help") == 0;
        if (common.version || (common.help && !word))
            return true;
        if (!word) {
            list_commands(group);
            return BAD_USAGE(error, _("a command is missing; choose one of those above"));
        }
        if (strcmp(word, "help") == 0)
            continue;
        g_autofree char *name = g_strconcat(group, *group ? " " : "", word, NULL);
        bool is_group;
        *command = find_command(name, &is_group);
        if (*command)
            return true;
        if (!is_group) {
            list_commands(group);
            return BAD_USAGE(error, _("there is no command \"%.24s\"; choose one of those above"),
                             name);
        }
        g_free(group);
        group = g_steal_pointer(&name);
    }
}

static bool run_command(const struct command *command, char **words, GError **error)
{
    // GLib leaves this in if a later word starts with a hyphen.
    if (g_strcmp0(words[1], "--") == 0)
        g_free(take_word(words));
    if (command->operand == OPERAND_COMMAND && words[1])
        return command->run_with_words(words + 1, error);
    g_autofree char *operand = take_word(words);
    if (command == &command_key_add && operand && (words[1] || looks_like_key(operand)))
        return BAD_USAGE(error, _("a key is never taken as an argument, because other users and "
                                  "the shell's history see those; give one name, and the key on "
                                  "standard input"));
    if (command == &command_document_read && operand)
        return BAD_USAGE(
            error,
            _("the MRZ or CAN is never taken as an argument, because other users and the shell's "
              "history see those; type it at the prompt, or use --file or standard input"));
    if (words[1] || (operand && command->operand == OPERAND_NONE) ||
        (!operand && (command->operand == OPERAND_NAME || command->operand == OPERAND_FILE ||
                      command->operand == OPERAND_COMMAND)))
        return BAD_USAGE(error, _("wrong number of arguments; usage: nfcsecctl %s%s"),
                         command->name, operand_names[command->operand]);
    if (command->operand == OPERAND_FILE)
        return command->run(operand, error);
    g_autofree char *name = operand ? option_key_name(operand, error) : NULL;
    return (name || !operand) && command->run(name, error);
}

static bool run(char **argv, GError **error)
{
    g_auto(GStrv) words = g_strdupv(argv);
    const struct command *command = NULL;
    if (!read_command(&words, &command, error))
        return false;
    g_autoptr(GOptionContext) context = context_new(command);
    if (command && !options_parse(context, command->name, &words, error))
        return false;
    // JSON holds messages, and is never translated.
    if (common.json)
        setlocale(LC_MESSAGES, "C");
    if (command && !common.help && !common.version)
        return run_command(command, words, error);
    g_autofree char *help = g_option_context_get_help(context, true, NULL);
    print_help(common.version ? "nfcsecctl " NFCSEC_VERSION "\n" : help);
    return true;
}

int main(int argc, char **argv)
{
    if (argc < 1)
        return EXIT_FAILURE;
    forbid_core_dumps();
    streams_reserve();
    interrupt_start();
    g_set_prgname("nfcsecctl");
    find_translations();

    g_autoptr(GError) error = NULL;
    if (run(argv, &error) && print_check(&error))
        return EXIT_SUCCESS;
    if (!interrupted())
        return exit_report(&error);
    note("cancelled: %s", _("stopped by a signal"));
    interrupt_finish();
}
