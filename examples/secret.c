// Agrees on a secret with the device that is tapped. Run it on both.
// Ctrl-C needs no handler: the daemon drops the calls and sessions of a process that has gone.
// cc secret.c $(pkg-config --cflags --libs nfcsec-glib)
#include <nfcsec.h>

int main(void)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(NfcsecSession) session = NULL;
    g_autoptr(NfcsecClient) client = nfcsec_client_new(NULL, NULL, &error);
    g_autoptr(NfcsecOptions) options = nfcsec_options_new();
    nfcsec_options_set_retry(options, TRUE); // the other device may start later
    nfcsec_options_set_timeout(options, 60 * 1000);
    if (client)
        session = nfcsec_client_connect_peer(client, NFCSEC_SERVICE_SECRET, NFCSEC_SUITE_P256,
                                             options, NULL, &error);
    if (!session) {
        g_printerr("%s: %s\n", nfcsec_error_get_token(error), error->message);
        return 1;
    }
    GBytes *secret = nfcsec_session_get_secret(session);
    g_print("Got a secret of %zu octets. Trust it if both devices show %s\n",
            g_bytes_get_size(secret), nfcsec_session_get_fingerprint(session));
    return 0;
}
