// The key store, and which pre-shared key a handshake uses.
#include "support/session.h"

#include <stdio.h>
#include <sys/inotify.h>
#include <sys/resource.h>
#include <sys/stat.h>

#define PEER_ID "0102030405060708090a"
#define FOR_PEER "'peer': <[byte 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]>"

static GVariant *list_keys(struct client *client)
{
    return child(succeeds(call(client, MANAGER, "Manager.ListKeys", "()")), 0);
}

static struct call *remove_key(struct client *client, const char *name)
{
    return call(client, MANAGER, "Manager.RemoveKey", "(%s,)", name);
}

static const char *key_path(const struct device *device, const char *name)
{
    return text("%s/keys/%u/%s.key", device->state_directory, geteuid(), name);
}

static void restart_alone(struct device *device)
{
    device_stop(device);
    device_run(device, ARGV("--device", text("%s/absent", device->state_directory)));
}

START_TEST(keys_are_added_listed_and_removed)
{
    struct client *client = device_start_alone()->client;
    ck_assert_uint_eq(g_variant_n_children(list_keys(client)), 0);
    guint64 before = (guint64)time(NULL);
    succeeds(add_key(client, "door", pattern(16, 1), FOR_PEER));
    GVariant *door = child(list_keys(client), 0);
    ck_assert_uint_eq(g_variant_n_children(door), 3);
    ck_assert_str_eq(string_of(entry(door, "name", "s")), "door");
    ck_assert_uint_ge(g_variant_get_uint64(entry(door, "created", "t")), before);
    ck_assert_uint_le(g_variant_get_uint64(entry(door, "created", "t")), (guint64)time(NULL) + 1);
    ck_assert_str_eq(hex(octets_of(entry(door, "peer", "ay"))), PEER_ID);

    fails(add_key(client, "door", pattern(64, 2), ""), "key-exists");
    fails(add_key(client, "door", pattern(64, 2), "'replace': <false>"), "key-exists");
    ck_assert(g_variant_equal(child(list_keys(client), 0), door));
    succeeds(add_key(client, "door", pattern(64, 2), "'replace': <true>"));
    ck_assert(!has_entry(child(list_keys(client), 0), "peer"));

    succeeds(remove_key(client, "door"));
    fails(remove_key(client, "door"), "no-such-key");
    ck_assert_uint_eq(g_variant_n_children(list_keys(client)), 0);
}
END_TEST

START_TEST(bad_key_name_or_option)
{
    struct client *client = device_start_alone()->client;
    fails(add_key(client, "short", pattern(15, 1), ""), "invalid-argument");
    fails(add_key(client, "long", pattern(65, 1), ""), "invalid-argument");
    fails(add_key(client, "k", pattern(16, 1), "'peer': <[byte 1, 2]>"), "invalid-argument");
    fails(add_key(client, "k", pattern(16, 1), "'colour': <true>"), "invalid-argument");

    const char *names[] = {"", "../up", "a/b", "line\nbreak", text("%0300d", 0)};
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        fails(add_key(client, names[i], pattern(16, 1), ""), "invalid-argument");
        fails(remove_key(client, names[i]), "invalid-argument");
    }
    ck_assert_uint_eq(g_variant_n_children(list_keys(client)), 0);
}
END_TEST

START_TEST(missing_key_fails_at_once)
{
    struct client *client = device_start_alone()->client;
    fails(start_connect(client, "sch", 4, ""), "no-such-key");
    succeeds(add_key(client, "default", pattern(16, 1), ""));
    ASSERT_CONTAINS(fails(start_accept(client, "sch", 4, "'key': <'door'>"), "no-such-key"),
                    "door");
}
END_TEST

static void assert_mode(const char *path, unsigned mode)
{
    struct stat status;
    ck_assert_int_eq(stat(path, &status), 0);
    ck_assert_uint_eq(status.st_mode & ALLPERMS, mode);
}

START_TEST(key_file_is_private_whatever_the_umask)
{
    umask(0);
    struct device *device = device_start_alone();
    succeeds(add_key(device->client, "door", pattern(16, 1), ""));
    assert_mode(key_path(device, "door"), 0600);
    assert_mode(KEEP(g_path_get_dirname(key_path(device, "door")), g_free), 0700);
}
END_TEST

START_TEST(key_survives_a_crash)
{
    struct sim *sim = field_new(2, NULL);
    struct device *other = device_start(sim, 2, "target", NULL);
    struct device *device = device_start_alone();
    share_key(device->client, other->client);
    GVariant *listed = list_keys(device->client);
    process_kill(g_steal_pointer(&device->process));

    device_run(device, ARGV("--device", sim_device(sim, 1), "--role", "initiator"));
    ck_assert(g_variant_equal(list_keys(device->client), listed));
    establish(device->client, other->client, "sse", 4);
}
END_TEST

START_TEST(damaged_key_file)
{
    struct device *device = device_start_alone();
    succeeds(add_key(device->client, "good", pattern(16, 1), ""));
    succeeds(add_key(device->client, "torn", pattern(16, 2), ""));
    struct span whole = read_file(key_path(device, "torn"));
    const struct span damages[] = {SPAN_EMPTY, SPAN(whole.data, whole.size / 2), pattern(200, 3),
                                   pattern(1 << 20, 4)};
    for (size_t i = 0; i < G_N_ELEMENTS(damages); i++) {
        write_file(key_path(device, "torn"), damages[i]);
        write_file(device->log_path, SPAN_EMPTY);
        restart_alone(device);
        GVariant *listed = list_keys(device->client);
        ck_assert_uint_eq(g_variant_n_children(listed), 1);
        ck_assert_str_eq(string_of(entry(child(listed, 0), "name", "s")), "good");
        device_await_log(device, "torn.key");
        struct call *connect = start_connect(device->client, "sch", 4, "'key': <'torn'>");
        ASSERT_CONTAINS(fails(connect, "storage-error"), "torn");
        fails(start_connect(device->client, "sch", 4, "'key': <'good'>, " NO_WAIT), "no-reader");
        ck_assert_str_ne(outcome(add_key(device->client, "torn", pattern(16, 2), "")), "");
        ck_assert(same_octets(read_file(key_path(device, "torn")), damages[i]));
    }
}
END_TEST

START_TEST(store_that_cannot_be_written)
{
    struct device *device = device_start_alone();
    write_file(text("%s/keys", device->state_directory), SPAN_TEXT("a file is in the way"));
    fails(add_key(device->client, "door", pattern(16, 1), ""), "storage-error");
}
END_TEST

// The Recipient holds one key, so a handshake shows which one the other side chose.
static void assert_chooses(struct pair pair, const char *options, struct span key)
{
    succeeds(add_key(pair.b->client, "default", key, "'replace': <true>"));
    struct call *accept = start_accept(pair.b->client, "sse", 4, "");
    struct session sender =
        session_of(pair.a->client, start_connect(pair.a->client, "sse", 4, options));
    ck_assert_str_eq(hex(octets_of(entry(sender.info, "peer", "ay"))), PEER_ID);
    succeeds(accept);

    accept = start_accept(pair.a->client, "sse", 4, options);
    succeeds(start_connect(pair.b->client, "sse", 4, ""));
    succeeds(accept);
}

static struct pair pair_with_known_b(void)
{
    struct pair pair = {.sim = field_new(2, NULL)};
    pair.b = device_start(pair.sim, 2, "target", ARGV("--nfcid3", PEER_ID));
    pair.a = device_start(pair.sim, 1, "initiator", NULL);
    return pair;
}

START_TEST(key_is_chosen_by_name_then_peer_then_default)
{
    struct pair pair = pair_with_known_b();
    struct client *client = pair.a->client;
    succeeds(add_key(client, "default", pattern(16, 1), ""));
    succeeds(add_key(client, "stranger", pattern(16, 2), "'peer': <b'someone-x'>"));
    assert_chooses(pair, "", pattern(16, 1));
    succeeds(add_key(client, "friend", pattern(32, 3), FOR_PEER));
    assert_chooses(pair, "", pattern(32, 3));
    succeeds(add_key(client, "named", pattern(64, 4), ""));
    assert_chooses(pair, "'key': <'named'>", pattern(64, 4));
    succeeds(remove_key(client, "default"));
    assert_chooses(pair, "", pattern(32, 3));
}
END_TEST

START_TEST(choice_by_peer_follows_the_store)
{
    struct pair pair = pair_with_known_b();
    struct client *client = pair.a->client;
    succeeds(add_key(client, "default", pattern(16, 1), ""));
    succeeds(add_key(client, "friend", pattern(16, 2), FOR_PEER));
    device_stop(pair.a);
    device_run(pair.a, ARGV("--device", sim_device(pair.sim, 1), "--role", "initiator"));
    assert_chooses(pair, "", pattern(16, 2));
    succeeds(add_key(client, "friend", pattern(16, 3), "'replace': <true>"));
    assert_chooses(pair, "", pattern(16, 1));

    succeeds(add_key(client, "torn", pattern(16, 4), FOR_PEER));
    write_file(key_path(pair.a, "torn"), SPAN_EMPTY);
    ASSERT_CONTAINS(fails(start_connect(client, "sse", 4, ""), "storage-error"), "torn");
    ck_assert_int_eq(unlink(key_path(pair.a, "torn")), 0);
    assert_chooses(pair, "", pattern(16, 1));
}
END_TEST

START_TEST(only_key_is_for_another_peer)
{
    struct pair pair = pair_with_known_b();
    succeeds(add_key(pair.a->client, "stranger", pattern(16, 2), "'peer': <b'someone-x'>"));
    fails(start_connect(pair.a->client, "sch", 4, ""), "no-such-key");
    establish_channel(pair);
}
END_TEST

START_TEST(wrong_key)
{
    struct pair pair = pair_start();
    share_key(pair.a->client, pair.b->client);
    succeeds(add_key(pair.a->client, "wrong", pattern(32, 5), ""));
    struct call *accept = start_accept(pair.b->client, "sch", 4, "");
    struct call *connect = start_connect(pair.a->client, "sch", 4, "'key': <'wrong'>");
    ASSERT_CONTAINS(fails(connect, "protocol-error"), "key");
    ASSERT_CONTAINS(fails(accept, "peer-error"), "key");
    establish(pair.a->client, pair.b->client, "sch", 4);
}
END_TEST

START_TEST(daemon_is_out_of_descriptors)
{
    struct device *device = device_start_alone();
    pid_t daemon = device->process->pid;
    struct rlimit usual;
    ck_assert_int_eq(prlimit(daemon, RLIMIT_NOFILE, NULL, &usual), 0);
    ck_assert_int_eq(prlimit(daemon, RLIMIT_NOFILE, &(struct rlimit){3, usual.rlim_max}, NULL), 0);
    fails(add_key(device->client, "door", pattern(16, 1), ""), "storage-error");
    ck_assert_int_eq(prlimit(daemon, RLIMIT_NOFILE, &usual, NULL), 0);
    succeeds(add_key(device->client, "door", pattern(16, 1), ""));
}
END_TEST

// A key is chosen while the peer waits for its frame, and a user may have thousands.
START_TEST(choosing_a_key_opens_no_other)
{
    struct pair pair = pair_start();
    succeeds(add_key(pair.a->client, "other", pattern(16, 1), FOR_PEER));
    share_key(pair.a->client, pair.b->client);
    int watch = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    ck_assert_int_ge(inotify_add_watch(watch, key_path(pair.a, "other"), IN_OPEN), 0);
    establish(pair.a->client, pair.b->client, "sse", 4);
    struct inotify_event event;
    ck_assert_int_lt(read(watch, &event, sizeof event), 0);
    list_keys(pair.a->client);
    ck_assert_int_gt(read(watch, &event, sizeof event), 0);
    close(watch);
}
END_TEST

#define COMPOSED "Zo\xc3\xab"
#define COMBINING "Zoe\xcc\x88"

static void assert_name_finds(struct pair pair, const char *name, struct span key)
{
    succeeds(add_key(pair.b->client, "default", key, "'replace': <true>"));
    struct call *accept = start_accept(pair.b->client, "sse", 4, "");
    succeeds(start_connect(pair.a->client, "sse", 4, text("'key': <'%s'>", name)));
    succeeds(accept);
}

static const char *const spellings[][2] = {{COMPOSED, COMBINING},
                                           {COMBINING, COMPOSED},
                                           {"\xe2\x84\xaa"
                                            "elvin",
                                            "Kelvin"}};

START_TEST(either_spelling_means_the_key)
{
    struct pair pair = pair_start();
    struct client *client = pair.a->client;
    const char *stored = spellings[_i][0], *other = spellings[_i][1];
    succeeds(add_key(client, stored, pattern(16, 1), ""));
    fails(add_key(client, other, pattern(16, 2), ""), "key-exists");
    assert_name_finds(pair, other, pattern(16, 1));
    succeeds(add_key(client, other, pattern(16, 2), "'replace': <true>"));
    ck_assert_uint_eq(g_variant_n_children(list_keys(client)), 1);
    assert_name_finds(pair, stored, pattern(16, 2));
    succeeds(remove_key(client, other));
    ck_assert_uint_eq(g_variant_n_children(list_keys(client)), 0);
}
END_TEST

START_TEST(keys_stored_under_both_spellings_stay_usable)
{
    struct pair pair = pair_start();
    succeeds(add_key(pair.a->client, COMPOSED, pattern(16, 1), ""));
    succeeds(add_key(pair.a->client, "second", pattern(16, 2), ""));
    ck_assert_int_eq(rename(key_path(pair.a, "second"), key_path(pair.a, COMBINING)), 0);
    ck_assert_uint_eq(g_variant_n_children(list_keys(pair.a->client)), 2);
    assert_name_finds(pair, COMPOSED, pattern(16, 1));
    assert_name_finds(pair, COMBINING, pattern(16, 2));
    succeeds(remove_key(pair.a->client, COMBINING));
    assert_name_finds(pair, COMBINING, pattern(16, 1));
}
END_TEST

// A file of format 1 for the peer, from a clock that was far ahead.
static void plant_key_from_the_future(const struct device *device, struct span key)
{
    static const char start[] = "NFCSECKEY\1\0\0\0\1\0\0\0\0\12\1\2\3\4\5\6\7\10\11\12\20";
    uint8_t file[sizeof start - 1 + 16 + 32];
    size_t checked = sizeof file - 32, size = 32;
    memcpy(mempcpy(file, start, sizeof start - 1), key.data, 16);
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    g_checksum_update(checksum, file, (gssize)checked);
    g_checksum_get_digest(checksum, file + checked, &size);
    write_file(key_path(device, "future"), SPAN_OF(file));
}

static void assert_peer_gets(struct pair pair, struct span key)
{
    succeeds(add_key(pair.b->client, "default", key, "'replace': <true>"));
    establish(pair.a->client, pair.b->client, "sse", 4);
}

START_TEST(last_key_for_a_peer_wins_whatever_the_clock_says)
{
    struct pair pair = {.sim = field_new(2, NULL)};
    pair.b = device_start(pair.sim, 2, "target", ARGV("--nfcid3", PEER_ID));
    pair.a = device_start(pair.sim, 1, "initiator", NULL);
    succeeds(add_key(pair.a->client, "other", pattern(16, 9), ""));
    plant_key_from_the_future(pair.a, pattern(16, 0));
    list_keys(pair.a->client);
    assert_peer_gets(pair, pattern(16, 0));

    const char *const names[] = {"m", "z", "a", "m"};
    for (unsigned i = 0; i < G_N_ELEMENTS(names); i++) {
        succeeds(
            add_key(pair.a->client, names[i], pattern(16, i + 1), FOR_PEER ", 'replace': <true>"));
        assert_peer_gets(pair, pattern(16, i + 1));
    }
    device_stop(pair.a);
    device_run(pair.a, ARGV("--device", sim_device(pair.sim, 1), "--role", "initiator"));
    assert_peer_gets(pair, pattern(16, 4));
    succeeds(remove_key(pair.a->client, "m"));
    assert_peer_gets(pair, pattern(16, 3));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("keys");
    ADD_TEST(suite, keys_are_added_listed_and_removed);
    ADD_TEST(suite, bad_key_name_or_option);
    ADD_TEST(suite, missing_key_fails_at_once);
    ADD_TEST(suite, key_file_is_private_whatever_the_umask);
    ADD_TEST(suite, key_survives_a_crash);
    ADD_TEST(suite, damaged_key_file);
    ADD_TEST(suite, store_that_cannot_be_written);
    ADD_TEST(suite, key_is_chosen_by_name_then_peer_then_default);
    ADD_TEST(suite, choice_by_peer_follows_the_store);
    ADD_TEST(suite, only_key_is_for_another_peer);
    ADD_TEST(suite, wrong_key);
    ADD_TEST(suite, daemon_is_out_of_descriptors);
    ADD_TEST(suite, choosing_a_key_opens_no_other);
    ADD_TABLE_TEST(suite, either_spelling_means_the_key, spellings);
    ADD_TEST(suite, keys_stored_under_both_spellings_stay_usable);
    ADD_TEST(suite, last_key_for_a_peer_wins_whatever_the_clock_says);
    return suite;
}
