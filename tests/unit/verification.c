#include "verification.h"

#include "crypto/digest.h"

#include <glib/gstdio.h>

char *folder;
struct identity csca, signer;
struct span groups[DATA_GROUPS + 1];
struct verdict verdict;

static void set_up(void)
{
    folder = g_dir_make_tmp("nfcsec-trust-XXXXXX", NULL);
    csca = CSCA();
    signer = SIGNER(.issuer = &csca);
    memset(groups, 0, sizeof groups);
    groups[1] = pattern(93, 1);
    groups[2] = pattern(900, 2);
}

const char *path_of(const char *name)
{
    g_autofree char *path = g_build_filename(folder, name, NULL);
    return (const char *)keep(SPAN(path, strlen(path) + 1)).data;
}

static void tear_down(void)
{
    g_autoptr(GDir) entries = g_dir_open(folder, 0, NULL);
    for (const char *name; entries && (name = g_dir_read_name(entries));) {
        g_autofree char *path = g_build_filename(folder, name, NULL);
        g_remove(path);
    }
    g_rmdir(folder);
    g_free(folder);
}

void store(const char *name, struct span content)
{
    // GLib 2.74 does not truncate a file that it writes in place.
    g_remove(path_of(name));
    ck_assert(g_file_set_contents_full(path_of(name), (const char *)content.data,
                                       (gssize)content.size, G_FILE_SET_CONTENTS_NONE, 0600, NULL));
}

struct span hash_entry(uint8_t number, struct span group)
{
    uint8_t hash[SHA256_SIZE];
    ck_assert(digest_sha256(&group, 1, hash));
    return wrapped(0x30, joined(OCTETS(2, 1, number), wrapped(0x04, SPAN_OF(hash))));
}

struct span hash_list(const char *algorithm, struct span entries)
{
    return wrapped(0x30, joined(joined(hex("020100"), hex(algorithm)), wrapped(0x30, entries)));
}

struct span good_list(void)
{
    return hash_list(SHA256, joined(hash_entry(2, groups[2]), hash_entry(1, groups[1])));
}

struct span sod_by(struct identity by, const struct identity *extra)
{
    return wrapped(0x77, sign(&by, SECURITY_OBJECT, good_list(), extra));
}

struct span odd_sod(struct oddities odd)
{
    return wrapped(0x77, sign_oddly(&signer, good_list(), odd));
}

struct span with_change_in(struct span whole, struct span part, uint8_t bits)
{
    const uint8_t *found = memmem(whole.data, whole.size, part.data, part.size);
    ck_assert_ptr_nonnull(found);
    return flipped(whole, (size_t)(found - whole.data) + part.size - 1, bits);
}

void assert_genuine(struct span sod)
{
    passive_authenticate(sod, groups, folder, &verdict);
    ck_assert_str_eq(verdict.problem, "");
    ck_assert(verdict.signature_valid && verdict.trusted);
    for (size_t number = 0; number <= DATA_GROUPS; number++)
        ck_assert_int_eq(verdict.vouched[number], groups[number].data != NULL);
}

void assert_untrusted(struct span sod, bool signature_valid, const char *problem)
{
    passive_authenticate(sod, groups, folder, &verdict);
    assert_contains(verdict.problem, problem);
    ck_assert(!verdict.trusted && !verdict.undecided);
    ck_assert_int_eq(verdict.signature_valid, signature_valid);
}

TCase *verification_case(Suite *suite)
{
    TCase *tests = unit_case(suite);
    tcase_add_checked_fixture(tests, set_up, tear_down);
    return tests;
}
