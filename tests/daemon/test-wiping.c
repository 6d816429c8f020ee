// Searches the memory of a daemon that the test started: secrets are there while they are in use,
// and gone afterwards.
#include "base/hex.h"
#include "document/document.h"
#include "icao/secure-messaging.h"
#include "support/channel.h"
#include "support/peer.h"

#include <fcntl.h>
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

static char **mappings_of(pid_t pid)
{
    return g_strsplit((const char *)read_file(text("/proc/%d/maps", pid)).data, "\n", -1);
}

// What one line of the mappings holds; nothing unless it is writable.
static GBytes *read_mapping(pid_t pid, const char *line)
{
    char *rest;
    uint64_t start = g_ascii_strtoull(line, &rest, 16);
    uint64_t size = g_ascii_strtoull(rest + 1, &rest, 16) - start;
    if (!g_str_has_prefix(rest, " rw") || size > MAPPING_MAX)
        return g_bytes_new(NULL, 0);
    int memory = open(text("/proc/%d/mem", pid), O_RDONLY | O_CLOEXEC);
    ck_assert_int_ge(memory, 0);
    uint8_t *copy = g_malloc((size_t)size);
    ssize_t got = pread(memory, copy, (size_t)size, (off_t)start); // less if it just shrank
    close(memory);
    return g_bytes_new_take(copy, (size_t)MAX(got, 0));
}

// A line for each of them in each writable mapping that has a piece of it.
static const char *search(pid_t pid, const GArray *list)
{
    g_auto(GStrv) mappings = mappings_of(pid);
    const char *findings = "";
    bool saw_stack = false;
    for (char **line = mappings; **line; line++) {
        g_autoptr(GBytes) copy = read_mapping(pid, *line);
        struct span memory = SPAN(g_bytes_get_data(copy, NULL), g_bytes_get_size(copy));
        saw_stack |= memory.size > 0 && g_str_has_suffix(*line, "[stack]");
        for (guint i = 0; memory.size > 0 && i < list->len; i++) {
            const struct sought *sought = &g_array_index(list, struct sought, i);
            const uint8_t *found = find_piece(memory, sought->octets);
            if (found)
                findings =
                    text("%s<%s> %td octets before the end of %.12s %s\n", findings, sought->name,
                         memory.data + memory.size - found, *line, strrchr(*line, ' ') + 1);
        }
    }
    ck_assert(saw_stack);
    return findings;
}

// The key pairs that the daemon has made ahead of time are among its static data.
static struct span static_data_of(const struct device *device)
{
    GByteArray *data = KEEP(g_byte_array_new(), g_byte_array_unref);
    g_auto(GStrv) mappings = mappings_of(device->process->pid);
    for (char **line = mappings; **line; line++) {
        if (!g_str_has_suffix(*line, "/nfcsecd"))
            continue;
        g_autoptr(GBytes) copy = read_mapping(device->process->pid, *line);
        g_byte_array_append(data, g_bytes_get_data(copy, NULL), (guint)g_bytes_get_size(copy));
    }
    return SPAN(data->data, data->len);
}

// OpenSSL holds a number with its octets in the other order.
static void seek_number(GArray *list, const char *name, struct span number)
{
    uint8_t reversed[ECDH_FIELD_MAX];
    for (size_t i = 0; i < number.size; i++)
        reversed[i] = number.data[number.size - 1 - i];
    seek(list, name, number);
    seek(list, text("%s, reversed", name), SPAN(reversed, number.size));
}

// The daemon's private key lay just before its public key. It is the right one if it gives Z.
static void seek_ecdh_secrets(GArray *list, const struct keying *keying, struct span earlier_data)
{
    const struct ecdh_curve *curve = keying->suite->curve;
    size_t size = curve->field_size;
    struct span ours = SPAN(keying->handshake.public_key[keying->own], 1 + size);
    struct span theirs = SPAN(keying->handshake.public_key[other_side(keying->own)], 1 + size);
    const uint8_t *place = memmem(earlier_data.data, earlier_data.size, theirs.data, theirs.size);
    ck_assert_ptr_nonnull(place);
    const uint8_t *private_key = place - ECDH_FIELD_MAX;
    uint8_t z[ECDH_FIELD_MAX], their_z[ECDH_FIELD_MAX];
    ck_assert(ecdh_derive(curve, keying->handshake.private_key, theirs, z));
    ck_assert(ecdh_derive(curve, private_key, ours, their_z));
    ck_assert_mem_eq(z, their_z, size);
    seek_number(list, "the private key", SPAN(private_key, size));
    seek_number(list, "Z", SPAN(z, size));
}

static void seek_psak_secrets(GArray *list, const struct keying *keying)
{
    seek(list, "MKA", SPAN_OF(keying->handshake.from_psak.mk));
    seek(list, "KEIA", SPAN_OF(keying->handshake.from_psak.k));
    seek(list, "the PSAK's SKEYSEED", SPAN_OF(keying->handshake.from_psak.skeyseed));
    seek(list, "ZSEED_S", SPAN_OF(keying->handshake.zseed[SIDE_A]));
    seek(list, "ZSEED_R", SPAN_OF(keying->handshake.zseed[SIDE_B]));
    uint8_t z[ZSEED_SIZE];
    for (size_t i = 0; i < sizeof z; i++)
        z[i] = keying->handshake.zseed[SIDE_A][i] ^ keying->handshake.zseed[SIDE_B][i];
    seek(list, "Z", SPAN_OF(z));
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
    if (!running_as_root())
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
    struct span earlier_data = static_data_of(scene->device);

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
    if (keying->suite->curve)
        seek_ecdh_secrets(spent, keying, earlier_data);
    else
        seek_psak_secrets(spent, keying);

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
    if (!running_as_root())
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

// Whoever knows the MRZ can work out BAC's session keys from what was on the air.
static void seek_bac_keys(GArray *list, struct desk desk)
{
    enum {
        SEED = 16, // the second half of each side's cryptogram
        CRYPTOGRAM = 32,
    };
    static const char command[] = "apdu reader=1 command=0082000028";
    g_auto(GStrv) lines = sim_trace(desk.sim, command);
    ck_assert_uint_eq(g_strv_length(lines), 1);
    const char *sealed[] = {lines[0] + strlen(command), strrchr(lines[0], '=') + 1};

    const char *information = text("%.10s%.7s%.7s", MRZ_LINE_2, &MRZ_LINE_2[13], &MRZ_LINE_2[21]);
    uint8_t digest[SHA1_SIZE], seed[SEED] = {0};
    struct secure_messaging access, session;
    ck_assert(digest_sha1(&SPAN_TEXT(information), 1, digest));
    ck_assert(sm_start(&access, &cipher_3des, SPAN(digest, SEED)));
    for (size_t side = 0; side < G_N_ELEMENTS(sealed); side++) {
        AUTO_SECRET *part = hex_decode(text("%.*s", 2 * CRYPTOGRAM, sealed[side]));
        ck_assert(
            cbc_decrypt(&cipher_3des, access.encryption_key, NULL, secret_span(part), part->data));
        for (size_t i = 0; i < SEED; i++)
            seed[i] ^= part->data[CRYPTOGRAM - SEED + i];
    }
    ck_assert(sm_start(&session, &cipher_3des, SPAN_OF(seed)));
    seek(list, "KS_enc", SPAN(session.encryption_key, cipher_3des.key_size));
    seek(list, "KS_mac", SPAN(session.mac_key, cipher_3des.key_size));
}

START_TEST(passport)
{
    if (!running_as_root())
        return;
    bool by_bac = _i == 1;
    struct desk desk = desk_start(by_bac ? "--quirk bac-only" : "");
    struct document document = open_document(desk, BY_MRZ);
    GArray *data = new_list();
    if (by_bac)
        seek_bac_keys(data, desk);
    seek(data, "the name", SPAN(MRZ_LINE_1, 32));
    seek(data, "the number and dates", SPAN(MRZ_LINE_2, 24));
    struct span dg2 = assert_reads_genuine_data(document);
    seek(data, "the portrait", SPAN(dg2.data + dg2.size / 2, 64));
    assert_held_by_the_daemon_alone(desk.device, data);
    close_document(document);
    assert_gone(desk.device, data);
}
END_TEST

#ifndef __SANITIZE_ADDRESS__ // whose allocator leaves what sd-bus frees as it is
START_TEST(reply_that_grows_leaves_no_file_behind)
{
    if (!running_as_root())
        return;
    struct desk desk = desk_start("");
    struct document document = open_document(desk, BY_MRZ);
    const char *folder = new_directory();
    write_file(text("%s/EF_SOD.bin", folder), read_content(document, "SOD"));
    write_file(text("%s/DG1.bin", folder), read_content(document, "DG1"));
    write_file(text("%s/DG2.bin", folder), read_content(document, "DG2"));
    write_file(text("%s/EF_COM.bin", folder), OCTETS(0x60, 0x05, 0x5c, 0x03, 0x67, 0x6b, 0x6d));
    // The last is so large that the reply cannot grow in place.
    static const struct {
        const char *name;
        uint8_t tag, pages;
    } groups[] = {{"DG13", 0x6d, 8}, {"DG11", 0x6b, 32}, {"DG7", 0x67, 255}};
    GArray *data = new_list();
    for (size_t i = 0; i < G_N_ELEMENTS(groups); i++) {
        struct span content = new_message(data, groups[i].name, groups[i].pages * (size_t)256);
        GByteArray *file = KEEP(g_byte_array_new(), g_byte_array_unref);
        g_byte_array_append(file, (const uint8_t[]){groups[i].tag, 0x82, groups[i].pages, 0}, 4);
        g_byte_array_append(file, content.data, (guint)content.size);
        write_file(text("%s/%s.bin", folder, groups[i].name), SPAN(file->data, file->len));
    }
    desk = desk_start(text("--passport-dir %s", folder));
    document = open_document(desk, BY_MRZ);
    succeeds(call(document.client, document.path, "Document.Read", "({'with-files': <true>},)"));
    assert_held_by_the_daemon_alone(desk.device, data);
    close_document(document);
    assert_gone(desk.device, data);
}
END_TEST
#endif

START_TEST(keys_are_ready_only_while_a_call_takes_any)
{
    if (!running_as_root())
        return;
    struct device *device = pair_start().a;
    GArray *keys = new_list();
    seek(keys, "an early key", pattern(32, 1));
    seek(keys, "a late key", pattern(32, 2));
    succeeds(add_key(device->client, "early", pattern(32, 1), ""));
    struct call *door =
        start_connect(device->client, "sch", 4, "'any-key': <true>, 'cancel-id': <'d'>");
    succeeds(add_key(device->client, "late", pattern(32, 2), ""));
    assert_held_by_the_daemon_alone(device, keys);
    succeeds(call(device->client, MANAGER, "Manager.Cancel", "('d',)"));
    fails(door, "cancelled");
    assert_gone(device, keys);
}
END_TEST

START_TEST(pairing_leaves_its_key_only_on_the_disk)
{
    if (!running_as_root())
        return;
    struct pair pair = pair_start();
    struct client *clients[] = {pair.a->client, pair.b->client};
    struct call *calls[2];
    for (size_t i = 0; i < 2; i++)
        calls[i] = call(clients[i], MANAGER, "Manager.Pair", "('k', @a{sv} {})");
    for (size_t i = 0; i < 2; i++)
        calls[i] =
            call(clients[i], session_of(clients[i], calls[i]).path, "Session.Confirm", "(true,)");
    for (size_t i = 0; i < 2; i++)
        succeeds(calls[i]);
    struct span file = read_file(text("%s/keys/0/k.key", pair.a->state_directory));
    GArray *keys = new_list();
    seek(keys, "the key", SPAN(file.data + file.size - SHA256_SIZE - 32, 32));
    assert_gone(pair.a, keys);
    assert_gone(pair.b, keys);
}
END_TEST

Suite *test_suite(void)
{
    unsetenv("MALLOC_PERTURB_"); // Meson's, with which the C library would do the daemon's work
    Suite *suite = suite_create("wiping");
    ADD_TABLE_TEST(suite, shared_secret, handshakes);
    ADD_TABLE_TEST(suite, messages_by_call, handshakes);
    ADD_TABLE_TEST(suite, messages_by_channel, handshakes);
    ADD_TEST(suite, link_lost_with_a_message_unsent);
    ADD_TEST(suite, key_that_was_added_listed_or_refused);
    add_tests(suite, passport, 2);
#ifndef __SANITIZE_ADDRESS__
    ADD_TEST(suite, reply_that_grows_leaves_no_file_behind);
#endif
    ADD_TEST(suite, keys_are_ready_only_while_a_call_takes_any);
    ADD_TEST(suite, pairing_leaves_its_key_only_on_the_disk);
    return suite;
}
