// Runs the scripts of docs/busctl.md.
#include "support/desk.h"
#include "support/session.h"

static const char *script_under(const char *heading)
{
    const char *page = (const char *)read_file(DBUS_DIRECTORY "/../docs/busctl.md").data;
    const char *section = strstr(page, text("\n## %s\n", heading));
    ck_assert_ptr_nonnull(section);
    const char *start = strstr(section, "```sh\n") + strlen("```sh\n");
    return text("%.*s", (int)(strstr(start, "```") - start), start);
}

static struct process *start(const char *heading, const struct device *device, const char *variable)
{
    const char *const *environment =
        ARGV(text("DBUS_SYSTEM_BUS_ADDRESS=%s", device->address), variable);
    return process_start(
        ARGV("sh", "-c", text("%s%s", script_under("First"), script_under(heading))),
        &(struct process_options){.environment = environment, .merge_stderr = true});
}

static const char *output_of(struct process *process, int status)
{
    const char *output = KEEP(process_read_all(process), g_free);
    ck_assert_msg(process_wait(process) == status, "it said: %.900s", output);
    return output;
}

START_TEST(secret)
{
    struct pair pair = pair_start();
    struct process *a = start("A secret", pair.a, NULL), *b = start("A secret", pair.b, NULL);
    const char *output = output_of(a, 0);
    ck_assert_msg(g_regex_match_simple("^[0-9a-f]{32}( \\w{4}){8}\n$", output, 0, 0), "%s", output);
    ck_assert_str_eq(output, output_of(b, 0));
}
END_TEST

START_TEST(channel)
{
    struct pair pair = pair_start();
    struct process *a = start("A channel", pair.a, "message=* $(a) \033[2J");
    struct process *b = start("A channel", pair.b, "message=hello");
    ck_assert_str_eq(output_of(a, 0), "hello\n");
    ck_assert_str_eq(output_of(b, 0), "* $(a) ?[2J\n");
}
END_TEST

START_TEST(pairing_and_then_a_door)
{
    struct pair pair = pair_start();
    for (int yes = 0; yes < 2; yes++) {
        struct process *a = start("Pairing", pair.a, "name=Ann B"),
                       *b = start("Pairing", pair.b, "name=door");
        g_autofree char *question = process_read_line(a), *other = process_read_line(b);
        ck_assert_str_eq(question, other);
        process_write(a, "y\n");
        process_write(b, yes ? "y\n" : "n\n");
        ck_assert_int_eq(strstr(output_of(a, !yes), "declined: ") != NULL, !yes);
        output_of(b, !yes);
    }
    struct process *door = start("A door", pair.a, NULL);
    succeeds(start_connect(pair.b->client, "sse", 4, "'key': <'door'>, 'retry': <true>"));
    ck_assert_str_eq(KEEP(process_read_line(door), g_free), "Welcome, Ann B");
    process_kill(door);
}
END_TEST

START_TEST(passport)
{
    struct desk desk = desk_start("");
    const char *output =
        output_of(start("A passport", desk.device, text("mrz=%s", desk_mrz(desk))), 0);
    ck_assert_msg(g_str_has_prefix(output, "genuine\n{") && strstr(output, "UTO"), "%s", output);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("busctl");
    ADD_TEST(suite, secret);
    ADD_TEST(suite, channel);
    ADD_TEST(suite, pairing_and_then_a_door);
    ADD_TEST(suite, passport);
    return suite;
}
