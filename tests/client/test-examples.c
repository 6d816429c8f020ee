// The library as others see it: the examples, and the exported symbols.
#include "client/library.h"

#include <unistd.h>

static const struct {
    const char *program;
    const char *says;
} examples[] = {
    {EXAMPLE_PROGRAM, "Got a secret of 16 octets"},
    {SOURCE_DIRECTORY "/examples/secret.sh", "Got a secret of 16 octets"},
#ifdef WITH_TYPELIB
    {SOURCE_DIRECTORY "/examples/greet.py", "The peer says 'Hello from "},
#endif
};

static struct process *start_example(const char *program, const char *address)
{
    const char *const *environment =
        ARGV(text("NFCSEC_BUS=%s", address), "GI_TYPELIB_PATH=" LIBRARY_DIRECTORY,
             "LD_LIBRARY_PATH=" LIBRARY_DIRECTORY, "PYTHONPATH=" LIBRARY_DIRECTORY);
    return process_start(
        ARGV(program), &(struct process_options){.environment = environment, .merge_stderr = true});
}

static const char *output_of(struct process *process, int status)
{
    const char *output = KEEP(process_read_all(process), g_free);
    ck_assert_msg(process_wait(process) == status, "it said: %.900s", output);
    return output;
}

START_TEST(example_waits_for_the_other_device)
{
    struct pair pair = pair_start();
    struct process *a = start_example(examples[_i].program, pair.a->address);
    device_await_log(pair.b, "nobody here accepted");
    struct process *b = start_example(examples[_i].program, pair.b->address);
    const char *output = output_of(a, 0);
    ASSERT_CONTAINS(output, examples[_i].says);
    ck_assert_msg(g_regex_match_simple("show [0-9A-Fa-f]{4}", output, 0, 0), "%s", output);
    ck_assert_str_eq(output, output_of(b, 0));
}
END_TEST

START_TEST(example_fails_without_a_daemon)
{
    const char *output = output_of(start_example(examples[_i].program, bus_start()), 1);
    ASSERT_CONTAINS(output, "nfcsec");
    ck_assert_ptr_null(strstr(output, "Traceback"));
}
END_TEST

START_TEST(example_works_in_a_user_namespace)
{
    const char *other_user = text("--map-user=%u", getuid() + 1);
    g_autofree char *said = NULL;
    if (process_run(ARGV("unshare", other_user, "--map-group=0", "true"), NULL, &said) != 0) {
        g_printerr("%s is skipped: no user namespace can be made\n", tcase_name());
        return;
    }
    struct pair pair = pair_start();
    const char *const *environment = ARGV(text("NFCSEC_BUS=%s", pair.a->address));
    struct process *a =
        process_start(ARGV("unshare", other_user, "--map-group=0", EXAMPLE_PROGRAM),
                      &(struct process_options){.environment = environment, .merge_stderr = true});
    struct process *b = start_example(EXAMPLE_PROGRAM, pair.b->address);
    const char *output = output_of(a, 0);
    ck_assert_str_eq(output, output_of(b, 0));
}
END_TEST

START_TEST(exports_what_the_header_declares)
{
    g_autofree char *symbols = NULL;
    ck_assert_int_eq(process_run(ARGV("nm", "--dynamic", "--defined-only", "--just-symbols",
                                      text("%s/libnfcsec-glib.so.0", LIBRARY_DIRECTORY)),
                                 NULL, &symbols),
                     0);
    const char *header =
        (const char *)read_file(SOURCE_DIRECTORY "/src/client/include/nfcsec.h").data;
    // A function's name, or the prefix of a _get_type in G_DECLARE_FINAL_TYPE.
    g_autoptr(GRegex) declaration = g_regex_new("\\b(nfcsec_\\w+)([(,])", 0, 0, NULL);
    g_autoptr(GHashTable) declared = g_hash_table_new(g_str_hash, g_str_equal);
    g_autoptr(GMatchInfo) match = NULL;
    for (g_regex_match(declaration, header, 0, &match); g_match_info_matches(match);
         g_match_info_next(match, NULL)) {
        g_autofree char *name = g_match_info_fetch(match, 1);
        g_autofree char *next = g_match_info_fetch(match, 2);
        g_hash_table_add(declared, (char *)text("%s%s", name, *next == ',' ? "_get_type" : ""));
    }

    g_auto(GStrv) exported = g_strsplit(g_strstrip(symbols), "\n", 0);
    for (char **name = exported; *name; name++)
        ck_assert_msg(g_hash_table_contains(declared, *name), "%s is not public", *name);
    ck_assert_uint_eq(g_strv_length(exported), g_hash_table_size(declared));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("examples");
    ADD_TABLE_TEST(suite, example_waits_for_the_other_device, examples);
    ADD_TABLE_TEST(suite, example_fails_without_a_daemon, examples);
    ADD_TEST(suite, example_works_in_a_user_namespace);
    ADD_TEST(suite, exports_what_the_header_declares);
    return suite;
}
