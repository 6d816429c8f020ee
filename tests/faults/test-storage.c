// The daemon is killed, or the disk is full, during AddKey.
#include "faults/tap.h"
#include "support/disk.h"

#include <unistd.h>

#define REPLACE "'replace': <true>"

enum {
    ROUNDS = 30,
    CALLS_PER_ROUND = 12,
};

static const char *key_name(unsigned number)
{
    return text("key-%u", number);
}

static struct call *add_numbered_key(const struct device *device, unsigned number)
{
    return add_key(device->client, key_name(number), pattern(32, number), REPLACE);
}

// Also demands that the folder holds nothing else, such as a draft or a damaged key.
static GHashTable *list_keys(const struct device *device)
{
    GHashTable *names = KEEP(g_hash_table_new(g_str_hash, g_str_equal), g_hash_table_unref);
    GVariant *keys = child(succeeds(call(device->client, MANAGER, "Manager.ListKeys", "()")), 0);
    for (size_t i = 0; i < g_variant_n_children(keys); i++)
        g_hash_table_add(names, (void *)string_of(entry(child(keys, i), "name", "s")));

    g_autoptr(GDir) folder =
        g_dir_open(text("%s/keys/%u", device->state_directory, geteuid()), 0, NULL);
    unsigned files = 0;
    while (g_dir_read_name(folder))
        files++;
    ck_assert_uint_eq(files, g_hash_table_size(names));
    return names;
}

// Keys never come back out, so a handshake shows that one has the right octets.
static void assert_key_works(const struct device *device, const struct device *other,
                             unsigned number)
{
    succeeds(add_key(other->client, "default", pattern(32, number), REPLACE));
    struct call *accept = start_accept(other->client, "sse", 4, "");
    succeeds(start_connect(device->client, "sse", 4, text("'key': <'%s'>", key_name(number))));
    succeeds(accept);
}

static struct device *join_a_peer(struct device *device, struct sim *sim)
{
    struct device *other = device_start(sim, 2, "target", NULL);
    device_run(device, ARGV("--device", sim_device(sim, 1), "--role", "initiator"));
    return other;
}

START_TEST(daemon_is_killed_while_it_adds_keys)
{
    g_autoptr(GRand) dice = g_rand_new_with_seed(1);
    struct device *device = device_start_alone();
    struct call *calls[ROUNDS * CALLS_PER_ROUND];
    unsigned count = 0;
    for (unsigned round = 0; round < ROUNDS; round++) {
        // Key 0 is replaced all the time, and must never be missing.
        for (unsigned i = 0; i < CALLS_PER_ROUND; i++, count++) {
            calls[count] = add_numbered_key(device, count);
            add_numbered_key(device, 0);
        }
        succeeds(calls[count - CALLS_PER_ROUND +
                       (unsigned)g_rand_int_range(dice, 0, CALLS_PER_ROUND / 2)]);
        process_kill(g_steal_pointer(&device->process));
        outcome(calls[count - 1]);

        device_run(device, ARGV("--device", text("%s/absent", device->state_directory)));
        GHashTable *names = list_keys(device);
        for (unsigned i = 0; i < count; i++)
            ck_assert_msg(*outcome(calls[i]) || g_hash_table_contains(names, key_name(i)),
                          "key %u was acknowledged, and is lost", i);
    }
    ck_assert_ptr_null(strstr(device_log(device), "storage-error"));

    device_stop(device);
    struct device *other = join_a_peer(device, field_new(2, NULL));
    GHashTable *names = list_keys(device);
    // The last key before each kill is the one most at risk.
    for (unsigned i = 0; i < count; i++)
        if (i == 0 || (g_hash_table_contains(names, key_name(i)) &&
                       !g_hash_table_contains(names, key_name(i + 1))))
            assert_key_works(device, other, i);
    device_stop(device);
}
END_TEST

START_TEST(disk_is_full)
{
    // First, since from inside a user namespace the simulator could not open its trace.
    struct sim *sim = field_new(2, NULL);
    const char *disk = disk_new();
    if (!disk)
        return;
    struct device *device = device_new();
    device->state_directory = disk;
    struct device *other = join_a_peer(device, sim);
    succeeds(add_numbered_key(device, 1));

    const char *ballast = text("%s/ballast", disk);
    disk_fill(ballast);
    ASSERT_CONTAINS(fails(add_numbered_key(device, 2), "storage-error"), "free space");
    fails(add_key(device->client, key_name(1), pattern(32, 9), REPLACE), "storage-error");
    ck_assert_uint_eq(g_hash_table_size(list_keys(device)), 1);
    assert_key_works(device, other, 1);

    ck_assert_int_eq(unlink(ballast), 0);
    succeeds(add_numbered_key(device, 2));
    assert_key_works(device, other, 2);
    device_stop(device);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("storage");
    ADD_TEST(suite, daemon_is_killed_while_it_adds_keys);
    ADD_TEST(suite, disk_is_full);
    return suite;
}
