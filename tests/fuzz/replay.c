// Runs a target, without libFuzzer, on each file of the current folder.
#include "base/file.h"
#include "fuzz/fuzz.h"
#include "support/main.h"

enum {
    INPUT_MAX = 1024 * 1024,
    TIMEOUT_S = 300,
};

START_TEST(corpus_is_handled_rightly)
{
    g_autoptr(GDir) folder = g_dir_open(".", 0, NULL);
    ck_assert_ptr_nonnull(folder);
    unsigned count = 0;
    for (const char *name; (name = g_dir_read_name(folder)); count++) {
        AUTO_SECRET *input = file_read(name, INPUT_MAX);
        ck_assert_msg(input, "%s cannot be read; run this in a corpus folder", name);
        g_printerr("replaying %s\n", name);
        LLVMFuzzerTestOneInput(input->data, input->size);
    }
    ck_assert_uint_gt(count, 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("replay");
    TCase *tests = tcase_create("corpus");
    tcase_set_timeout(tests, TIMEOUT_S);
    tcase_add_test(tests, corpus_is_handled_rightly);
    suite_add_tcase(suite, tests);
    return suite;
}
