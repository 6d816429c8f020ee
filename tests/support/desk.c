#include "support/desk.h"

struct desk desk_start_without_daemon(unsigned readers, const char *flags)
{
    const char *exported = new_directory();
    struct desk desk = {
        .mrz_path = text("%s/mrz.txt", exported),
        .can_path = text("%s/can.txt", exported),
        .trust_store = new_directory(),
    };
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_auto(GStrv) words = g_strsplit(flags, " ", -1);
    g_strv_builder_add_many(builder, "--passport", "--passport-export", exported, NULL);
    g_strv_builder_addv(builder, (const char **)words);
    g_auto(GStrv) all = g_strv_builder_end(builder);
    desk.sim = field_new(readers, (const char *const *)all);
    const char *csca = text("%s/csca.pem", exported);
    if (g_file_test(csca, G_FILE_TEST_EXISTS))
        write_file(text("%s/csca.pem", desk.trust_store), read_file(csca));
    return desk;
}

void desk_start_daemon(struct desk *desk, const char *role)
{
    desk->device = device_start(desk->sim, 1, role, ARGV("--trust-store", desk->trust_store));
    desk->client = desk->device->client;
}

struct desk desk_start(const char *flags)
{
    struct desk desk = desk_start_without_daemon(1, flags);
    desk_start_daemon(&desk, "initiator");
    return desk;
}

const char *desk_mrz(struct desk desk)
{
    return (const char *)read_file(desk.mrz_path).data;
}
