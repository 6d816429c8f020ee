// The formats of the trust store. The input holds a signer's certificate, and the store's one file.
#include "fuzz/fuzz.h"
#include "icao/ldif.h"
#include "icao/trust-store.h"

#include <glib/gstdio.h>

static void check_ldif(struct span content)
{
    struct cursor file = cursor_over(content);
    size_t total = 0;
    for (GBytes *value; (value = ldif_next(&file)); g_bytes_unref(value))
        total += g_bytes_get_size(value);
    g_assert_true(cursor_at_end(&file) && total <= content.size);
}

void fuzz(struct cursor *input)
{
    struct span der = draw_piece(input), content = draw_rest(input);
    check_ldif(content);

    g_autoptr(certificate_list) enclosed = sk_X509_new_null();
    X509 *signer = d2i_X509(NULL, &der.data, (long)der.size);
    g_assert_true(!signer || sk_X509_push(enclosed, signer));
    g_autofree char *folder = g_dir_make_tmp("nfcsec-fuzz-XXXXXX", NULL);
    g_assert_nonnull(folder);
    g_autofree char *path = g_build_filename(folder, "download", NULL);
    g_assert_true(g_file_set_contents_full(path, (const char *)content.data, (gssize)content.size,
                                           G_FILE_SET_CONTENTS_NONE, 0600, NULL));
    struct trust_store store = trust_store_load(folder, enclosed);
    g_assert_true(g_remove(path) == 0 && g_rmdir(folder) == 0);

    g_assert_true(signer || store.certificates->len + store.revocation_lists->len == 0);
    for (unsigned i = 0; i < store.certificates->len; i++) {
        const X509 *each = store.certificates->pdata[i];
        g_assert_true(names_match(X509_get_subject_name(each), X509_get_issuer_name(signer)) ||
                      names_match(X509_get_issuer_name(each), X509_get_issuer_name(signer)));
    }
    for (unsigned i = 0; i < store.revocation_lists->len; i++)
        g_assert_true(revocation_list_names(store.revocation_lists->pdata[i], signer));
    trust_store_clear(&store);
}
