// The format of stored keys. The samples here are what users have on their disks: never change one.
#include "base/hex.h"
#include "daemon/keys/key-file.h"
#include "support/main.h"

static const char version_1[] = "4e46435345434b4559 01 000000006b28be21 0a a0a1a2a3a4a5a6a7a8a9 "
                                "10 000102030405060708090a0b0c0d0e0f "
                                "224f3fff816f729cb7b0def7a60669dba2183966c79e1b7944258c2ef99f3f1d";
static const char version_2[] = "4e46435345434b4559 02 0000000100000007 000000006b28be21 "
                                "0a a0a1a2a3a4a5a6a7a8a9 10 000102030405060708090a0b0c0d0e0f "
                                "ea66bcc6cd4b7edf20f40d8344aea59ac9e7dd5f10e1a6f05edb978391656545";
static const char *const samples[] = {version_1, version_2};

START_TEST(reads_and_writes_each_version)
{
    AUTO_SECRET *file = hex_decode(samples[_i]);
    struct stored_key key;
    struct error error;
    ck_assert(key_file_read(secret_span(file), &key, &error));
    ck_assert_uint_eq(key.created, 1797832225);
    ck_assert_uint_eq(key.order, samples[_i] == version_1 ? 0 : 0x100000007);
    ck_assert(key.has_peer);
    ck_assert_mem_eq(key.peer, "\xa0\xa1\xa2\xa3\xa4\xa5\xa6\xa7\xa8\xa9", NFCID3_SIZE);
    ck_assert_uint_eq(key.size, 16);
    for (size_t i = 0; i < key.size; i++)
        ck_assert_uint_eq(key.octets[i], i);

    uint8_t again[KEY_FILE_MAX];
    struct writer writer = WRITER_ON(again);
    ck_assert(key_file_write(&key, &writer));
    ck_assert_uint_eq(writer.size, file->size);
    ck_assert_mem_eq(again, file->data, file->size);
}
END_TEST

START_TEST(notices_any_changed_bit_and_any_wrong_length)
{
    AUTO_SECRET *file = hex_decode(samples[_i]);
    struct stored_key key;
    struct error error;
    for (size_t bit = 0; bit < 8 * file->size; bit++) {
        AUTO_SECRET *changed = secret_copy(secret_span(file));
        changed->data[bit / 8] ^= (uint8_t)(1 << bit % 8);
        ck_assert(!key_file_read(secret_span(changed), &key, &error));
        ck_assert_int_eq(error.code, ERROR_STORAGE);
    }
    for (size_t size = 0; size <= file->size + 1; size++)
        ck_assert(key_file_read(SPAN(file->data, size), &key, &error) == (size == file->size));
}
END_TEST

START_TEST(says_when_a_file_is_from_a_newer_release)
{
    struct stored_key key;
    struct error error;
    ck_assert(!key_file_read(SPAN("NFCSECKEY\3", 10), &key, &error));
    ck_assert_ptr_nonnull(strstr(error.text, "format version 3"));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("key file");
    TCase *cases = tcase_create("key file");
    tcase_set_timeout(cases, 60);
    tcase_add_loop_test(cases, reads_and_writes_each_version, 0, G_N_ELEMENTS(samples));
    tcase_add_loop_test(cases, notices_any_changed_bit_and_any_wrong_length, 0,
                        G_N_ELEMENTS(samples));
    tcase_add_test(cases, says_when_a_file_is_from_a_newer_release);
    suite_add_tcase(suite, cases);
    return suite;
}
