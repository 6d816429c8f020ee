// Passive authentication. The input holds EF.SOD, the one file of the trust store, and DG1.
#include "base/text.h"
#include "fuzz/fuzz.h"
#include "icao/verify.h"

#include <glib/gstdio.h>
#include <openssl/evp.h>

static bool holds_hash(struct span sod, struct span group)
{
    static const char *const names[] = {"SHA1", "SHA224", "SHA256", "SHA384", "SHA512"};
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        uint8_t hash[EVP_MAX_MD_SIZE];
        size_t size;
        g_assert_true(EVP_Q_digest(NULL, names[i], NULL, group.data, group.size, hash, &size));
        if (memmem(sod.data, sod.size, hash, size))
            return true;
    }
    return false;
}

void fuzz(struct cursor *input)
{
    struct span sod = draw_piece(input), anchors = draw_piece(input);
    struct span groups[DATA_GROUPS + 1] = {[1] = draw_rest(input)};
    g_autofree char *folder = g_dir_make_tmp("nfcsec-fuzz-XXXXXX", NULL);
    g_assert_nonnull(folder);
    g_autofree char *path = g_build_filename(folder, "csca", NULL);
    g_assert_true(g_file_set_contents_full(path, (const char *)anchors.data, (gssize)anchors.size,
                                           G_FILE_SET_CONTENTS_NONE, 0600, NULL));
    struct verdict verdict;
    passive_authenticate(sod, groups, folder, &verdict);
    g_assert_true(g_remove(path) == 0 && g_rmdir(folder) == 0);

    g_assert_true(text_is_printable(verdict.signer) && text_is_printable(verdict.problem));
    g_assert_true(!verdict.trusted || (verdict.signature_valid && anchors.size > 0));
    g_assert_true((verdict.problem[0] == '\0') == (verdict.trusted && verdict.vouched[1]));
    g_assert_true(!verdict.vouched[1] || holds_hash(sod, groups[1]));
    g_assert_true(all_zero(verdict.vouched + 2, (DATA_GROUPS - 1) * sizeof *verdict.vouched));
}
