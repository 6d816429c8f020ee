#include "support/fixture.h"

#include "base/hex.h"
#include "support/process.h"

#include <ftw.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    TEST_TIMEOUT_S = 120,
    POLL_MS = 5,
    OPEN_DIRECTORIES_MAX = 16,
};

struct kept {
    void *object;
    GDestroyNotify destroy;
};

static GQueue kept_objects;
// Made and removed outside the test's process, which a failure ends at once.
static char *root;

void *keep_with(void *object, GDestroyNotify destroy)
{
    struct kept *kept = g_new(struct kept, 1);
    *kept = (struct kept){object, destroy};
    g_queue_push_head(&kept_objects, kept);
    return object;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    return remove(path);
}

static int print_log(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    g_autofree char *log = NULL;
    if (g_str_has_suffix(path, ".log") && g_file_get_contents(path, &log, NULL, NULL))
        fprintf(stderr, "--- %s\n%s", path, log);
    return 0;
}

static void remove_tree(void *path)
{
    nftw(path, remove_entry, OPEN_DIRECTORIES_MAX, FTW_DEPTH | FTW_PHYS);
}

static void undo_kept(void)
{
    struct kept *kept;
    while ((kept = g_queue_pop_head(&kept_objects))) {
        kept->destroy(kept->object);
        g_free(kept);
    }
}

static void make_root(void)
{
    root = g_dir_make_tmp("nfcsec-test-XXXXXX", NULL);
    ck_assert_ptr_nonnull(root);
    ck_assert_int_eq(chmod(root, 0755), 0);
}

static void remove_root(void)
{
    nftw(root, print_log, OPEN_DIRECTORIES_MAX, FTW_PHYS);
    remove_tree(root);
    g_clear_pointer(&root, g_free);
}

void add_tests(Suite *suite, const TTest *test, int count)
{
    add_slow_tests(suite, test, count, TEST_TIMEOUT_S);
}

void add_slow_tests(Suite *suite, const TTest *test, int count, unsigned seconds)
{
    TCase *tcase = tcase_create(test->name);
    tcase_set_timeout(tcase, seconds);
    tcase_add_unchecked_fixture(tcase, make_root, remove_root);
    tcase_add_checked_fixture(tcase, NULL, undo_kept);
    tcase_add_loop_test(tcase, test, 0, count);
    suite_add_tcase(suite, tcase);
}

const char *text(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *result = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    return KEEP(result, g_free);
}

const char *hex(struct span octets)
{
    return keep_with(hex_string(octets), g_free);
}

struct span pattern(size_t size, unsigned seed)
{
    uint8_t *octets = keep_with(g_malloc(size + 1), g_free);
    g_autoptr(GRand) generator = g_rand_new_with_seed(seed);
    for (size_t i = 0; i < size; i++)
        octets[i] = (uint8_t)g_rand_int(generator);
    return SPAN(octets, size);
}

const char *new_directory(void)
{
    char *path = keep_with(g_build_filename(root, "XXXXXX", NULL), g_free);
    ck_assert_ptr_nonnull(g_mkdtemp(path));
    ck_assert_int_eq(chmod(path, 0755), 0);
    return keep_with(path, remove_tree);
}

struct span read_file(const char *path)
{
    char *content;
    size_t size;
    ck_assert_msg(g_file_get_contents(path, &content, &size, NULL), "cannot read %s", path);
    return SPAN(keep_with(content, g_free), size);
}

void write_file(const char *path, struct span content)
{
    FILE *file = fopen(path, "we");
    ck_assert_msg(file, "cannot write %s", path);
    ck_assert_uint_eq(fwrite(content.data, 1, content.size, file), content.size);
    ck_assert_int_eq(fclose(file), 0);
}

bool same_octets(struct span one, struct span other)
{
    return one.size == other.size && (one.size == 0 || memcmp(one.data, other.data, one.size) == 0);
}

bool running_as_root(void)
{
    if (geteuid() != 0)
        fprintf(stderr, "%s is skipped: it needs root\n", tcase_name());
    return geteuid() == 0;
}

static gboolean wake(void *unused)
{
    return G_SOURCE_CONTINUE;
}

void wait_a_moment(gint64 began, const char *awaited)
{
    if (g_get_monotonic_time() - began > PROCESS_DEADLINE_MS * G_TIME_SPAN_MILLISECOND)
        ck_abort_msg("waited in vain for %s", awaited);
    guint timer = g_timeout_add(POLL_MS, wake, NULL);
    g_main_context_iteration(NULL, TRUE);
    g_source_remove(timer);
}
