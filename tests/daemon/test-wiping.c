// Searches the memory of a daemon that the test started: secrets are there while they are in use,
// and gone afterwards.
#include "document/document.h"
#include "support/channel.h"
#include "support/peer.h"

#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>

enum {
    // Secrets are sought piece by piece, since free() overwrites the start of a block.
    PIECE = 8,
    // Only a sanitizer's shadow memory is larger, and it holds no data.
    MAPPING_MAX = 64 * 1024 * 1024,
};

static const struct {
    uint8_t suite;
    bool daemon_is_sender;
} handshakes[] = {{1, false}, {1, true}, {2, false}, {2, true}, {4, false}, {4, true}};

// Within a block, within a frame, and over many frames.
static const size_t message_sizes[] = {15, 200, MESSAGE_MAX};

struct sought {
    const char *name;
    struct span octets;
};

static GArray *new_list(void)
{
    return KEEP(g_array_new(false, false, sizeof(struct sought)), g_array_unref);
}

// Takes a copy. A key that the suite does not use is all zero, and is left out.
static void seek(GArray *list, const char *name, struct span octets)
{
    static const uint8_t zeros[PIECE];
    ck_assert_uint_ge(octets.size, PIECE);
    struct sought sought = {
        name, SPAN(keep_with(g_memdup2(octets.data, octets.size), g_free), octets.size)};
    if (memcmp(octets.data, zeros, PIECE) != 0)
        g_array_append_val(list, sought);
}

static const uint8_t *find_piece(struct span memory, struct span octets)
{
    const uint8_t *found = NULL;
    for (size_t at = 0; !found && at + PIECE <= octets.size; at += PIECE)
        found = memmem(memory.data, memory.size, octets.data + at, PIECE);
    return found;
}

// A line for each of them in each writable mapping that has a piece of it.
static const char *search(pid_t pid, const GArray *list)
{
    g_auto(GStrv) maps =
        g_strsplit((const char *)read_file(text("/proc/%d/maps", pid)).data, "\n", -1);
    int memory = open(text("/proc/%d/mem", pid), O_RDONLY | O_CLOEXEC);
    ck_assert_int_ge(memory, 0);
    const char *findings = "";
    bool saw_stack = false;
    for (char **line = maps; **line; line++) {
        char *rest;
        uint64_t start = g_ascii_strtoull(*line, &rest, 16);
        uint64_t size = g_ascii_strtoull(rest + 1, &rest, 16) - start;
        if (!g_str_has_prefix(rest, " rw") || size > MAPPING_MAX)
            continue;
        g_autofree uint8_t *copy = g_malloc((size_t)size);
        ssize_t got = pread(memory, copy, (size_t)size, (off_t)start); // less if it just shrank
        saw_stack |= got > 0 && g_str_has_suffix(rest, "[stack]");
        for (guint i = 0; got > 0 && i < list->len; i++) {
            const struct sought *sought = &g_array_index(list, struct sought, i);
            const uint8_t *found = find_piece(SPAN(copy, (size_t)got), sought->octets);
            if (found)
                findings = text("%s<%s> %td octets before the end of %" PRIx64 " %s\n", findings,
                                sought->name, copy + size - found, start, strrchr(rest, ' ') + 1);
        }
    }
    close(memory);
    ck_assert(saw_stack);
    return findings;
}

static void assert_held_by_the_daemon_alone(const struct device *device, const GArray *list)
{
    client_settle(device->client);
    const char *findings = search(device->process->pid, list);
    ck_assert_uint_gt(list->len, 0);
    for (guint i = 0; i < list->len; i++)
        ASSERT_CONTAINS(findings, text("<%s>", g_array_index(list, struct sought, i).name));
    ck_assert_str_eq(search(device_worker(device), list), "");
}

static void assert_gone(const struct device *device, const GArray *list)
{
    client_settle(device->client);
    const char *findings = search(device->process->pid, list);
    ck_assert_msg(!*findings, "the daemon still holds:\n%.1500s", findings);
    ck_assert_str_eq(search(device_worker(device), list), "");
}

static bool may_search(void)
{
    if (geteuid() != 0)
        g_printerr("%s is skipped: only root can read the daemon's memory\n", tcase_name());
    return geteuid() == 0;
}

// One piece over and over, so that any part of it that stays behind is found.
static struct span new_message(GArray *list, const char *name, size_t size)
{
    struct span piece = pattern(PIECE, g_str_hash(name) + (unsigned)size);
    uint8_t *message = keep_with(g_malloc(size), g_free);
    for (size_t i = 0; i < size; i++)
        message[i] = piece.data[i % PIECE];
    seek(list, text("%s, %zu octets", name, size), piece);
    return SPAN(message, size);
}

struct scene {
    struct device *device;
    struct peer *peer;
    struct session session;
    GArray *keys;
};

// The peer's machine has the same keys as the daemon's. False if the test is skipped.
static bool scene_start(struct scene *scene, int index, enum service service)
{
    if (!may_search())
        return false;
    uint8_t suite = handshakes[index].suite;
    bool sender = handshakes[index].daemon_is_sender;
    struct sim *sim = field_new(2, NULL);
    scene->device = device_start(sim, 1, "initiator", NULL);
    struct client *client = scene->device->client;
    if (!has_suite(client, suite))
        return false;
    struct span psak = pattern(PSAK_MAX, 4);
    succeeds(add_key(client, "default", psak, ""));

    scene->peer = peer_start(sim_device(sim, 2), (struct peer_options){0});
    struct call *start =
        (sender ? start_connect : start_accept)(client, service_name(service), suite, "");
    if (sender)
        peer_accept(scene->peer, psak);
    else
        peer_invoke(scene->peer, service, suite, psak);
    peer_advance_to(scene->peer, PDU_VFY_REQ);
    const struct keying *keying = &peer_machine(scene->peer)->run.keying;
    GArray *spent = new_list();
    seek(spent, "PSAK", psak);
    seek(spent, "MKA", SPAN_OF(keying->handshake.from_psak.mk));
    seek(spent, "KEIA", SPAN_OF(keying->handshake.from_psak.k));
    seek(spent, "the PSAK's SKEYSEED", SPAN_OF(keying->handshake.from_psak.skeyseed));
    seek(spent, "ZSEED_S", SPAN_OF(keying->handshake.zseed[SIDE_A]));
    seek(spent, "ZSEED_R", SPAN_OF(keying->handshake.zseed[SIDE_B]));
    const struct ecdh_curve *curve = keying->suite->curve;
    uint8_t z[ZSEED_SIZE];
    for (size_t i = 0; i < sizeof z; i++)
        z[i] = keying->handshake.zseed[SIDE_A][i] ^ keying->handshake.zseed[SIDE_B][i];
    if (curve)
        ck_assert(ecdh_derive(
            curve, keying->handshake.private_key,
            SPAN(keying->handshake.public_key[other_side(keying->own)], 1 + curve->field_size), z));
    seek(spent, "Z", SPAN(z, curve ? curve->field_size : sizeof z));

    peer_finish_handshake(scene->peer);
    scene->session = session_of(client, start);
    assert_gone(scene->device, spent);
    scene->keys = new_list();
    seek(scene->keys, "SKEYSEED", SPAN_OF(keying->keys.skeyseed));
    seek(scene->keys, "MK", SPAN_OF(keying->keys.mk));
    seek(scene->keys, "K", SPAN_OF(keying->keys.k));
    seek(scene->keys, "KI", SPAN_OF(keying->channel.ki));
    assert_held_by_the_daemon_alone(scene->device, scene->keys);
    return true;
}

static void terminate(const struct scene *scene)
{
    succeeds(session_call(scene->session, "Terminate"));
    assert_gone(scene->device, scene->keys);
}

START_TEST(shared_secret)
{
    struct scene scene;
    if (!scene_start(&scene, _i, SERVICE_SSE))
        return;
    succeeds(session_call(scene.session, "RetrieveSecret"));
    terminate(&scene);
}
END_TEST

START_TEST(messages_by_call)
{
    struct scene scene;
    if (!scene_start(&scene, _i, SERVICE_SCH))
        return;
    for (unsigned i = 0; i < G_N_ELEMENTS(message_sizes); i++) {
        GArray *texts = new_list();
        struct span out = new_message(texts, "sent", message_sizes[i]);
        struct span in = new_message(texts, "received", message_sizes[i]);
        peer_set_busy(scene.peer, true);
        struct call *send = send_data(scene.session, out);
        peer_send(scene.peer, peer_make_enc(scene.peer, in));
        await_signal(scene.session.client, scene.session.path, "Session.DataAvailable", i);
        assert_held_by_the_daemon_alone(scene.device, texts);

        peer_set_busy(scene.peer, false);
        peer_expect_message(scene.peer, out);
        succeeds(send);
        if (i + 1 == G_N_ELEMENTS(message_sizes)) // an unread message outlasts the keys
            terminate(&scene);
        assert_retrieves(scene.session, in);
        assert_gone(scene.device, texts);
    }
}
END_TEST

START_TEST(messages_by_channel)
{
    struct scene scene;
    if (!scene_start(&scene, _i, SERVICE_SCH))
        return;
    int channel = open_channel(scene.session);
    GArray *texts = new_list();
    for (size_t i = 0; i < G_N_ELEMENTS(message_sizes); i++) {
        GArray *queued = new_list();
        struct span out = new_message(queued, "sent", message_sizes[i]);
        peer_set_busy(scene.peer, true);
        write_packet(channel, packet_of(out));
        WAIT_UNTIL(*search(scene.device->process->pid, queued), "the daemon to read the packet");
        assert_held_by_the_daemon_alone(scene.device, queued);
        peer_set_busy(scene.peer, false);
        peer_expect_message(scene.peer, out);
        g_array_append_vals(texts, queued->data, queued->len);

        struct span in = new_message(texts, "received", message_sizes[i]);
        peer_send(scene.peer, peer_make_enc(scene.peer, in));
        assert_reads(channel, packet_of(in));
        assert_gone(scene.device, texts);
    }
    terminate(&scene);
    close(channel);
}
END_TEST

START_TEST(link_lost_with_a_message_unsent)
{
    struct scene scene;
    if (!scene_start(&scene, _i, SERVICE_SCH))
        return;
    peer_set_busy(scene.peer, true);
    struct call *send = send_data(scene.session, new_message(scene.keys, "unsent", 200));
    assert_held_by_the_daemon_alone(scene.device, scene.keys);
    peer_stop(scene.peer);
    fails(send, "link-lost");
    assert_gone(scene.device, scene.keys);
}
END_TEST

START_TEST(key_that_was_added_listed_or_refused)
{
    if (!may_search())
        return;
    struct device *device = device_start(field_new(1, NULL), 1, "initiator", NULL);
    GArray *keys = new_list();
    seek(keys, "stored", pattern(PSAK_MAX, 1));
    seek(keys, "refused", pattern(PSAK_MAX, 2));
    succeeds(add_key(device->client, "door", pattern(PSAK_MAX, 1), ""));
    assert_gone(device, keys);
    succeeds(call(device->client, MANAGER, "Manager.ListKeys", "()"));
    assert_gone(device, keys);
    fails(add_key(device->client, "../door", pattern(PSAK_MAX, 2), ""), "invalid-argument");
    assert_gone(device, keys);
}
END_TEST

START_TEST(passport)
{
    if (!may_search())
        return;
    struct desk desk = desk_start(_i == 0 ? "" : "--quirk bac-only");
    struct document document = open_document(desk, BY_MRZ);
    GArray *data = new_list();
    seek(data, "the name", SPAN(MRZ_LINE_1, 32));
    seek(data, "the number and dates", SPAN(MRZ_LINE_2, 24));
    struct span dg2 = assert_reads_genuine_data(document);
    seek(data, "the portrait", SPAN(dg2.data + dg2.size / 2, 64));
    assert_held_by_the_daemon_alone(desk.device, data);
    close_document(document);
    assert_gone(desk.device, data);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("wiping");
    ADD_TABLE_TEST(suite, shared_secret, handshakes);
    ADD_TABLE_TEST(suite, messages_by_call, handshakes);
    ADD_TABLE_TEST(suite, messages_by_channel, handshakes);
    ADD_TEST(suite, link_lost_with_a_message_unsent);
    ADD_TEST(suite, key_that_was_added_listed_or_refused);
    add_tests(suite, passport, 2);
    return suite;
}
