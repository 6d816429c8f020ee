#include "client/passport-desk.h"

struct desk desk_start(const char *const *flags, const char *trust_store)
{
    const char *exported = new_directory();
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add_many(builder, "--passport", "--passport-export", exported, NULL);
    if (flags)
        g_strv_builder_addv(builder, (const char **)flags);
    g_auto(GStrv) all = g_strv_builder_end(builder);
    struct desk desk = {
        .sim = field_new(1, (const char *const *)all),
        .mrz_path = text("%s/mrz.txt", exported),
        .can_path = text("%s/can.txt", exported),
        .trust_store = trust_store ? trust_store : new_directory(),
    };
    if (!trust_store)
        write_file(text("%s/csca.pem", desk.trust_store), read_file(text("%s/csca.pem", exported)));
    desk.device = device_start(desk.sim, 1, "auto", ARGV("--trust-store", desk.trust_store));
    return desk;
}

const char *desk_mrz(struct desk desk)
{
    return (const char *)read_file(desk.mrz_path).data;
}
