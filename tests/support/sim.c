#include "support/sim.h"

#include <check.h>
#include <sys/mman.h>
#include <unistd.h>

#define DRIVER "pn532_uart:"

const char sim_program[] = SIM_PROGRAM;

// The trace has no name in any folder, so a failed test leaves nothing behind.
static char *trace_path(const struct sim *sim)
{
    return g_strdup_printf("/proc/%d/fd/%d", getpid(), sim->trace);
}

struct sim *sim_start(unsigned readers, const char *const *flags)
{
    struct sim *sim = g_new0(struct sim, 1);
    sim->trace = memfd_create("trace", MFD_CLOEXEC);
    ck_assert_int_ge(sim->trace, 0);
    g_autofree char *trace = trace_path(sim);
    g_autofree char *count = g_strdup_printf("%u", readers);
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add_many(builder, sim_program, "--readers", count, "--trace", trace, NULL);
    if (flags)
        g_strv_builder_addv(builder, (const char **)flags);
    g_auto(GStrv) argv = g_strv_builder_end(builder);
    sim->process = process_start((const char *const *)argv, NULL);

    sim->devices = g_ptr_array_new_with_free_func(g_free);
    for (unsigned i = 0; i < readers; i++) {
        char *device = process_read_line(sim->process);
        ck_assert_msg(device && g_str_has_prefix(device, DRIVER), "no connection string");
        g_ptr_array_add(sim->devices, device);
    }
    return sim;
}

void sim_stop(struct sim *sim)
{
    process_stop(sim->process);
    close(sim->trace);
    g_ptr_array_unref(sim->devices);
    g_free(sim->answer);
    g_free(sim);
}

const char *sim_device(const struct sim *sim, unsigned reader)
{
    ck_assert(reader >= 1 && reader <= sim->devices->len);
    return sim->devices->pdata[reader - 1];
}

const char *sim_path(const struct sim *sim, unsigned reader)
{
    return sim_device(sim, reader) + strlen(DRIVER);
}

const char *sim_command(struct sim *sim, const char *command)
{
    g_autofree char *line = g_strconcat(command, "\n", NULL);
    process_write(sim->process, line);
    g_free(sim->answer);
    sim->answer = process_read_line(sim->process);
    ck_assert_msg(sim->answer, "the simulator ended without answering %s", line);
    return sim->answer;
}

void sim_do(struct sim *sim, const char *command)
{
    ck_assert_str_eq(sim_command(sim, command), "ok");
}

void sim_await_status(struct sim *sim, const char *text)
{
    for (int tries = 0; !strstr(sim_command(sim, "status"), text); tries++) {
        ck_assert_msg(tries < PROCESS_DEADLINE_MS, "no %s in: %s", text, sim->answer);
        g_usleep(G_TIME_SPAN_MILLISECOND);
    }
}

unsigned sim_count(struct sim *sim, const char *key)
{
    g_autofree char *label = g_strdup_printf(" %s=", key);
    const char *found = strstr(sim_command(sim, "stats"), label);
    ck_assert_msg(found, "no %s in: %s", key, sim->answer);
    return (unsigned)g_ascii_strtoull(found + strlen(label), NULL, 10);
}

char **sim_trace(const struct sim *sim, const char *prefix)
{
    g_autofree char *path = trace_path(sim);
    g_autofree char *text = NULL;
    ck_assert(g_file_get_contents(path, &text, NULL, NULL));
    g_auto(GStrv) lines = g_strsplit(text, "\n", -1);
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    // What follows the last line end is empty, or still being written.
    for (char **line = lines; line[0] && line[1]; line++)
        if (g_str_has_prefix(*line, prefix))
            g_strv_builder_add(builder, *line);
    return g_strv_builder_end(builder);
}
