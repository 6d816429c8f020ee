#include "cli/host-usb.h"

#include "base/usb.h"

#include <glib/gi18n.h>

static bool is_used(const struct host *host, const struct usb_reader *reader, GPtrArray *all)
{
    for (const char *const *device = host->devices; *device; device++)
        if (g_str_has_prefix(*device, "pcsc") || usb_name_covers(*device, reader, all))
            return true;
    return false;
}

static bool uses_acr122(const struct host *host)
{
    for (const char *const *device = host->devices; *device; device++)
        if (g_str_has_prefix(*device, USB_DRIVER_ACR122))
            return true;
    return false;
}

void host_examine_usb(const struct host *host, GPtrArray *findings)
{
    if (!host->devices)
        return;
    g_autoptr(GPtrArray) readers = usb_readers_list();
    for (unsigned i = 0; i < readers->len; i++) {
        const struct usb_reader *reader = readers->pdata[i];
        if (!is_used(host, reader, readers))
            finding_set_fix(
                findings_add(findings, "usb-reader",
                             host->reader_works ? SEVERITY_HINT : SEVERITY_PROBLEM,
                             _("The USB reader %s (%s) is plugged in, but the daemon does not use "
                               "it."),
                             reader->model, reader->connstring),
                _("If /etc/nfcsec/nfcsecd.conf names readers, only those are used. Remove these "
                  "lines or add \"device = %s\", and run \"sudo systemctl reload nfcsecd\"."),
                reader->driver);
    }
    if (host->reader_works && uses_acr122(host))
        finding_set_fix(findings_add(findings, "acr122u", SEVERITY_HINT,
                                     _("An ACR122U is seldom the target of a link by itself, and "
                                       "of two readers one must be.")),
                        _("If two ACR122Us do not link, set \"role = target\" for one of them."));
}
