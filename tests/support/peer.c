#include "support/peer.h"

#include "nfcsec/general-bytes.h"
#include "nfcsec/link.h"

#include <nfc/nfc.h>

enum {
    ACTIVATION_MS = 500,
    FRAME_WAIT_MS = 5000,
    IDLE_PAUSE_US = 2000,
    CHIP_BUFFER = 264,
    ATR_REQ_GENERAL_BYTES = 17, // LEN, D4 00, NFCID3, DID, BS, BR and PP come first
};

static const struct general_bytes own = {FRAME_DEFAULT, PEER_NFCID3};

struct peer {
    const char *connection_string;
    bool initiator;
    nfc_dep_info identity;
    GThread *thread;
    struct machine machine;
    bool machine_ready;

    // Shared with the thread: atomic, or written before `linked` is set.
    int stop, linked, ended, busy, frames_heard;
    uint8_t heard_bytes[CHIP_BUFFER];
    size_t heard_size;
    GAsyncQueue *pdus_out, *frames_out, *pdus_in;

    struct link link; // the thread's own
};

static GByteArray *copy_of(struct span octets)
{
    return g_byte_array_append(g_byte_array_new(), octets.data, (guint)octets.size);
}

static void note_general_bytes(struct peer *peer, const uint8_t *octets, size_t size)
{
    memcpy(peer->heard_bytes, octets, size);
    peer->heard_size = size;
}

static bool poll_for_target(struct peer *peer, nfc_device *device)
{
    nfc_target target;
    if (nfc_initiator_init(device) < 0 ||
        nfc_device_set_property_bool(device, NP_INFINITE_SELECT, false) < 0 ||
        nfc_initiator_select_dep_target(device, NDM_PASSIVE, NBR_106, &peer->identity, &target,
                                        ACTIVATION_MS) <= 0)
        return false;
    note_general_bytes(peer, target.nti.ndi.abtGB, target.nti.ndi.szGB);
    return true;
}

static bool listen_for_initiator(struct peer *peer, nfc_device *device)
{
    nfc_target target = {.nm = {NMT_DEP, NBR_UNDEFINED}, .nti.ndi = peer->identity};
    uint8_t request[CHIP_BUFFER];
    int size = nfc_target_init(device, &target, request, sizeof request, ACTIVATION_MS);
    if (size < ATR_REQ_GENERAL_BYTES)
        return false;
    note_general_bytes(peer, request + ATR_REQ_GENERAL_BYTES, (size_t)size - ATR_REQ_GENERAL_BYTES);
    return true;
}

static void make_frame(struct peer *peer, struct writer *frame)
{
    g_autoptr(GByteArray) raw = g_async_queue_try_pop(peer->frames_out);
    if (raw) {
        if (raw->len > 0)
            writer_put(frame, SPAN(raw->data, raw->len));
        return;
    }
    g_autoptr(GByteArray) pdu =
        link_mid_pdu(&peer->link) ? NULL : g_async_queue_timeout_pop(peer->pdus_out, IDLE_PAUSE_US);
    if (pdu) {
        struct writer room = link_pdu_writer(&peer->link);
        writer_put(&room, SPAN(pdu->data, pdu->len));
        link_start(&peer->link, &room);
    }
    link_write_frame(&peer->link, g_atomic_int_get(&peer->busy), frame);
}

static bool take_frame(struct peer *peer, const uint8_t *frame, int size)
{
    struct span pdu;
    struct error error;
    if (size < 0 || !link_receive(&peer->link, SPAN(frame, (size_t)size), &pdu, &error))
        return false;
    if (pdu.size > 0)
        g_async_queue_push(peer->pdus_in, copy_of(pdu));
    g_atomic_int_inc(&peer->frames_heard);
    return true;
}

static bool exchange(struct peer *peer, nfc_device *device)
{
    uint8_t in[CHIP_BUFFER];
    uint8_t out[CHIP_BUFFER];
    struct writer frame = WRITER_ON(out);
    if (peer->initiator) {
        make_frame(peer, &frame);
        return take_frame(
            peer, in,
            nfc_initiator_transceive_bytes(device, out, frame.size, in, sizeof in, FRAME_WAIT_MS));
    }
    if (!take_frame(peer, in, nfc_target_receive_bytes(device, in, sizeof in, FRAME_WAIT_MS)))
        return false;
    make_frame(peer, &frame);
    return nfc_target_send_bytes(device, out, frame.size, FRAME_WAIT_MS) >= 0;
}

static void *run(void *data)
{
    struct peer *peer = data;
    nfc_context *context;
    nfc_init(&context);
    nfc_connstring name = "";
    g_strlcpy(name, peer->connection_string, sizeof name);
    nfc_device *device = NULL;
    bool linked = false;
    while (!linked && !g_atomic_int_get(&peer->stop)) {
        if (!device)
            device = nfc_open(context, name);
        if (device)
            linked = (peer->initiator ? poll_for_target : listen_for_initiator)(peer, device);
        g_usleep(linked ? 0 : IDLE_PAUSE_US);
    }
    g_atomic_int_set(&peer->linked, linked);
    while (!g_atomic_int_get(&peer->stop) && exchange(peer, device))
        continue;
    g_atomic_int_set(&peer->ended, true);
    nfc_close(device);
    nfc_exit(context);
    return NULL;
}

void peer_stop(struct peer *peer)
{
    g_atomic_int_set(&peer->stop, true);
    if (peer->thread)
        g_thread_join(g_steal_pointer(&peer->thread));
}

static void peer_free(struct peer *peer)
{
    peer_stop(peer);
    g_async_queue_unref(peer->pdus_out);
    g_async_queue_unref(peer->frames_out);
    g_async_queue_unref(peer->pdus_in);
    g_free(peer);
}

static GAsyncQueue *new_queue(void)
{
    return g_async_queue_new_full((GDestroyNotify)g_byte_array_unref);
}

struct peer *peer_start(const char *connection_string, struct peer_options options)
{
    struct peer *peer = g_new0(struct peer, 1);
    peer->connection_string = connection_string;
    peer->initiator = options.initiator;
    peer->pdus_out = new_queue();
    peer->frames_out = new_queue();
    peer->pdus_in = new_queue();
    link_init(&peer->link, own.max_frame);

    struct writer general_bytes = WRITER_ON(peer->identity.abtGB);
    if (options.general_bytes.data)
        writer_put(&general_bytes, options.general_bytes);
    else
        general_bytes_write(&own, &general_bytes);
    peer->identity.szGB = general_bytes.size;
    peer->identity.ndm = NDM_PASSIVE;
    memcpy(peer->identity.abtNFCID3, own.nfcid3, NFCID3_SIZE);
    peer->thread = g_thread_new("peer", run, peer);
    return KEEP(peer, peer_free);
}

struct machine *peer_machine(struct peer *peer)
{
    if (!peer->machine_ready) {
        WAIT_UNTIL(g_atomic_int_get(&peer->linked), "the peer's link");
        struct general_bytes daemon;
        struct error error;
        ck_assert_msg(
            general_bytes_read(SPAN(peer->heard_bytes, peer->heard_size), &own, &daemon, &error),
            "%s", error.text);
        machine_init(&peer->machine, &random_system, own.nfcid3, daemon.nfcid3);
        peer->machine_ready = true;
    }
    return &peer->machine;
}

void peer_await_link_end(struct peer *peer)
{
    WAIT_UNTIL(g_atomic_int_get(&peer->ended), "the end of the peer's link");
}

unsigned peer_frames_heard(struct peer *peer)
{
    return (unsigned)g_atomic_int_get(&peer->frames_heard);
}

static struct writer new_pdu(void)
{
    return (struct writer){.data = keep_with(g_malloc(PDU_MAX), g_free), .capacity = PDU_MAX};
}

GByteArray *peer_make(struct peer *peer)
{
    struct writer pdu = new_pdu();
    machine_emit(peer_machine(peer), &pdu);
    ck_assert_msg(pdu.size > 0, "the peer owes no PDU");
    return KEEP(copy_of(writer_span(&pdu)), g_byte_array_unref);
}

GByteArray *peer_make_enc(struct peer *peer, struct span message)
{
    struct writer pdu = new_pdu();
    struct error error;
    ck_assert_msg(machine_send(peer_machine(peer), message, &pdu, &error), "%s", error.text);
    return KEEP(copy_of(writer_span(&pdu)), g_byte_array_unref);
}

static GByteArray *receive(struct peer *peer, enum pdu_type type, struct machine_event *event)
{
    GByteArray *octets;
    WAIT_UNTIL((octets = g_async_queue_try_pop(peer->pdus_in)), pdu_type_name(type));
    struct pdu pdu;
    ck_assert(pdu_parse(SPAN(octets->data, octets->len), &pdu));
    ck_assert_str_eq(pdu_type_name(pdu.type), pdu_type_name(type));
    *event = machine_receive(peer_machine(peer), SPAN(octets->data, octets->len));
    KEEP(event->message, secret_free);
    return KEEP(octets, g_byte_array_unref);
}

GByteArray *peer_expect(struct peer *peer, enum pdu_type type)
{
    struct machine_event event;
    return receive(peer, type, &event);
}

void peer_expect_message(struct peer *peer, struct span message)
{
    struct machine_event event;
    receive(peer, PDU_ENC, &event);
    ck_assert_int_eq(event.kind, EVENT_MESSAGE);
    ck_assert(same_octets(secret_span(event.message), message));
}

void peer_send_octets(struct peer *peer, struct span pdu)
{
    g_async_queue_push(peer->pdus_out, copy_of(pdu));
}

void peer_send(struct peer *peer, const GByteArray *pdu)
{
    peer_send_octets(peer, SPAN(pdu->data, pdu->len));
}

void peer_send_frame(struct peer *peer, struct span frame)
{
    g_async_queue_push(peer->frames_out, copy_of(frame));
}

void peer_set_busy(struct peer *peer, bool busy)
{
    g_atomic_int_set(&peer->busy, busy);
    // The next frame heard may answer one that was made before the change.
    unsigned enough = peer_frames_heard(peer) + 2;
    WAIT_UNTIL(peer_frames_heard(peer) >= enough, "the daemon's answer to BUSY");
}

void peer_invoke(struct peer *peer, enum service service, uint8_t suite, struct span psak)
{
    struct error error;
    ck_assert_msg(machine_invoke(peer_machine(peer), service, suite_find(suite), psak, &error),
                  "%s", error.text);
}

void peer_accept(struct peer *peer, struct span psak)
{
    struct error error;
    peer_expect(peer, PDU_ACT_REQ);
    ck_assert_msg(machine_accept(peer_machine(peer), psak, &error), "%s", error.text);
}

// Sends the owed PDU, and takes the answer if there is one.
static void take_turn(struct peer *peer)
{
    struct pdu sent;
    const GByteArray *octets = peer_make(peer);
    ck_assert(pdu_parse(SPAN(octets->data, octets->len), &sent));
    peer_send(peer, octets);
    if (sent.type != PDU_VFY_RES)
        peer_expect(peer, sent.type + 1);
}

void peer_advance_to(struct peer *peer, enum pdu_type type)
{
    if (type >= PDU_VFY_REQ)
        take_turn(peer);
}

void peer_finish_handshake(struct peer *peer)
{
    while (peer_machine(peer)->run.state < STATE_CONFIRMED_SSE)
        take_turn(peer);
}
