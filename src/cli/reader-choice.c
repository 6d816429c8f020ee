#include "cli/reader-choice.h"

#include "cli/describe.h"
#include "cli/host.h"

#include <sys/stat.h>

static bool is_named(NfcsecReader *reader, const char *name)
{
    const char *device = nfcsec_reader_get_device(reader), *port = strchr(device, '/');
    g_autofree char *driver = g_strndup(device, strcspn(device, ":"));
    struct stat status;
    return g_ascii_strcasecmp(name, device) == 0 || g_ascii_strcasecmp(name, driver) == 0 ||
           g_strcmp0(name, port) == 0 ||
           strcmp(name, nfcsec_object_get_path(NFCSEC_OBJECT(reader))) == 0 ||
           strcmp(name, describe_id(NFCSEC_OBJECT(reader))) == 0 ||
           (stat(name, &status) == 0 && device_names_port(device, &status));
}

GPtrArray *readers_chosen(NfcsecClient *client)
{
    GPtrArray *readers = nfcsec_client_list_readers(client);
    for (unsigned i = readers->len; common.reader && i-- > 0;)
        if (!is_named(readers->pdata[i], common.reader))
            g_ptr_array_remove_index(readers, i);
    return readers;
}

bool reader_choose(NfcsecClient *client, NfcsecOptions *options, GError **error)
{
    if (!common.reader)
        return true;
    g_autoptr(GPtrArray) chosen = readers_chosen(client);
    if (chosen->len == 1) {
        nfcsec_options_set_reader(options, chosen->pdata[0]);
        return true;
    }
    g_autoptr(GPtrArray) all = nfcsec_client_list_readers(client);
    g_autoptr(GString) devices = g_string_new(all->len > 0 ? "" : "-");
    for (unsigned i = 0; i < all->len; i++)
        g_string_append_printf(devices, "%s%s", i > 0 ? ", " : "",
                               nfcsec_reader_get_device(all->pdata[i]));
    if (chosen->len > 1)
        return BAD_USAGE(error, _("several readers go by \"%.80s\"; give --reader one of: %s"),
                         common.reader, devices->str);
    return REFUSE(error, "no-reader",
                  _("the daemon has no reader \"%.80s\"; give --reader one of: %s"), common.reader,
                  devices->str);
}
