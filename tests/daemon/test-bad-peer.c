// A peer that breaks the protocol gets ERROR, the user is told, and the next service works.
#include "support/peer.h"
#include "support/session.h"

#define KEY SPAN_TEXT("a key that both ends hold")

struct scene {
    struct sim *sim;
    struct device *device;
    struct client *client;
    struct peer *peer;
};

static const uint8_t suite_ids[] = {1, 2, 4};
static const uint8_t ecdh_suite_ids[] = {1, 2};
static const bool peer_initiates[] = {true, false};

static struct scene meet(struct peer_options options)
{
    struct scene scene = {.sim = field_new(2, NULL)};
    scene.device = device_start(scene.sim, 1, options.initiator ? "target" : "initiator", NULL);
    scene.client = scene.device->client;
    succeeds(add_key(scene.client, "default", KEY, ""));
    scene.peer = peer_start(sim_device(scene.sim, 2), options);
    return scene;
}

static struct scene meet_initiator(void)
{
    return meet((struct peer_options){.initiator = true});
}

// Leaves the peer owing this handshake PDU, and returns the user's call that waits for the result.
static struct call *begin_handshake(struct scene scene, uint8_t suite, enum pdu_type type)
{
    struct call *waiting;
    if (type == PDU_ACT_REQ || type == PDU_VFY_REQ) {
        waiting = start_accept(scene.client, "sch", suite, "");
        peer_invoke(scene.peer, SERVICE_SCH, suite, KEY);
    } else {
        waiting = start_connect(scene.client, "sch", suite, "");
        peer_accept(scene.peer, KEY);
    }
    peer_advance_to(scene.peer, type);
    return waiting;
}

static struct session open_service(struct scene scene, uint8_t suite)
{
    struct call *accept = begin_handshake(scene, suite, PDU_ACT_REQ);
    peer_finish_handshake(scene.peer);
    return session_of(scene.client, accept);
}

static void assert_next_service_works(struct scene scene, uint8_t suite)
{
    struct session session = open_service(scene, suite);
    ck_assert(same_octets(octets_of(entry(session.info, "binding", "ay")),
                          SPAN_OF(peer_machine(scene.peer)->run.binding)));
    peer_send(scene.peer, peer_make_enc(scene.peer, pattern(20, 9)));
    assert_retrieves(session, pattern(20, 9));
}

static void flip_last_bit(GByteArray *pdu)
{
    pdu->data[pdu->len - 1] ^= 1;
}

static void cut_short(GByteArray *pdu)
{
    g_byte_array_set_size(pdu, pdu->len - 1);
}

static void lengthen(GByteArray *pdu)
{
    g_byte_array_append(pdu, (const uint8_t[]){0}, 1);
}

static void set_rfu_bit(GByteArray *pdu)
{
    pdu->data[0] |= 0x80;
}

static void switch_service(GByteArray *pdu)
{
    pdu->data[0] ^= pdu_sep(SERVICE_SCH, 0);
}

static void flip_ciphertext(GByteArray *pdu)
{
    pdu->data[ENC_HEADER_SIZE] ^= 1;
}

static void assert_handshake_refused(struct scene scene, struct call *waiting,
                                     const GByteArray *pdu)
{
    peer_send(scene.peer, pdu);
    peer_expect(scene.peer, PDU_ERROR);
    fails(waiting, "protocol-error");
}

static void spoil_handshakes(uint8_t suite, enum pdu_type first, void (*spoil)(GByteArray *))
{
    struct scene scene = meet_initiator();
    if (!has_suite(scene.client, suite))
        return;
    for (enum pdu_type type = first; type <= PDU_VFY_RES; type++) {
        struct call *waiting = begin_handshake(scene, suite, type);
        GByteArray *pdu = peer_make(scene.peer);
        spoil(pdu);
        assert_handshake_refused(scene, waiting, pdu);
    }
    assert_next_service_works(scene, suite);
}

START_TEST(handshake_pdu_too_short)
{
    spoil_handshakes(suite_ids[_i], PDU_ACT_REQ, cut_short);
}
END_TEST

START_TEST(handshake_pdu_too_long)
{
    spoil_handshakes(suite_ids[_i], PDU_ACT_REQ, lengthen);
}
END_TEST

START_TEST(rfu_bit_in_the_handshake)
{
    spoil_handshakes(2, PDU_ACT_RES, set_rfu_bit);
}
END_TEST

START_TEST(bad_confirmation_tag)
{
    spoil_handshakes(suite_ids[_i], PDU_VFY_REQ, flip_last_bit);
}
END_TEST

START_TEST(point_off_the_curve)
{
    uint8_t suite = ecdh_suite_ids[_i];
    struct scene scene = meet_initiator();
    if (!has_suite(scene.client, suite))
        return;
    for (enum pdu_type type = PDU_ACT_REQ; type <= PDU_ACT_RES; type++) {
        struct call *waiting = begin_handshake(scene, suite, type);
        GByteArray *pdu = peer_make(scene.peer);
        // Neither P-192 nor P-256 has a point with x = 1: b - 2 is no square.
        uint8_t *x = pdu->data + (type == PDU_ACT_REQ ? 3 : 2);
        size_t size = suite == 1 ? 24 : 32;
        memset(x, 0, size);
        x[size - 1] = 1;
        assert_handshake_refused(scene, waiting, pdu);
    }
    assert_next_service_works(scene, suite);
}
END_TEST

START_TEST(recipient_with_the_wrong_key)
{
    struct scene scene = meet((struct peer_options){.initiator = peer_initiates[_i]});
    struct call *connect = start_connect(scene.client, "sch", 4, "");
    peer_accept(scene.peer, pattern(32, 1));
    assert_handshake_refused(scene, connect, peer_make(scene.peer));
    assert_next_service_works(scene, 4);
}
END_TEST

START_TEST(stalled_handshake)
{
    struct scene scene = meet_initiator();
    struct call *accept = begin_handshake(scene, 2, PDU_VFY_REQ);
    await_object(scene.client, "Session.State", "established-recipient");
    peer_expect(scene.peer, PDU_ERROR);
    fails(accept, "protocol-error");
    struct call *connect = begin_handshake(scene, 2, PDU_VFY_RES);
    await_object(scene.client, "Session.State", "established-sender");
    peer_finish_handshake(scene.peer);
    succeeds(connect);
}
END_TEST

START_TEST(garbage_in_idle_fails_no_call)
{
    struct scene scene = meet_initiator();
    struct call *accept = start_accept(scene.client, "sch", 2, "");
    const uint8_t act_req = pdu_sep(SERVICE_SCH, PDU_ACT_REQ);
    const struct span garbage[] = {OCTETS(0x80 | act_req, 2), OCTETS(act_req), OCTETS(act_req, 99),
                                   OCTETS(pdu_sep(SERVICE_SCH, PDU_ENC), 0, 0, 1)};
    for (size_t i = 0; i < G_N_ELEMENTS(garbage); i++) {
        peer_send_octets(scene.peer, garbage[i]);
        peer_expect(scene.peer, PDU_ERROR);
    }
    device_await_log(scene.device, "malformed");
    // Neither of these is answered, or the handshake would meet that answer.
    peer_send_octets(scene.peer, OCTETS(pdu_sep(SERVICE_SCH, PDU_TMN)));
    peer_send_octets(scene.peer, OCTETS(0xff));
    peer_invoke(scene.peer, SERVICE_SCH, 2, KEY);
    peer_finish_handshake(scene.peer);
    succeeds(accept);
}
END_TEST

// A service in which two honest messages have arrived. Gives the first one's ENC.
static struct session service_under_way(struct scene scene, uint8_t suite, GByteArray **first)
{
    struct session session = open_service(scene, suite);
    *first = peer_make_enc(scene.peer, pattern(20, 1));
    peer_send(scene.peer, *first);
    peer_send(scene.peer, peer_make_enc(scene.peer, pattern(20, 2)));
    return session;
}

static void assert_enc_refused(struct scene scene, struct session session, const GByteArray *pdu)
{
    peer_send(scene.peer, pdu);
    peer_expect(scene.peer, PDU_ERROR);
    assert_closes(session, "protocol-error");
    assert_retrieves(session, pattern(20, 1));
    assert_retrieves(session, pattern(20, 2));
    fails(retrieve_data(session, ""), "protocol-error");
    ck_assert_uint_eq(signals_seen(scene.client, session.path, "Session.DataAvailable")->len, 2);
}

START_TEST(enc_with_bad_mac_length_or_sep)
{
    void (*const spoilers[])(GByteArray *) = {flip_last_bit, flip_ciphertext, cut_short,
                                              lengthen,      set_rfu_bit,     switch_service};
    struct scene scene = meet((struct peer_options){.initiator = false});
    if (!has_suite(scene.client, suite_ids[_i]))
        return;
    for (size_t i = 0; i < G_N_ELEMENTS(spoilers); i++) {
        GByteArray *pdu;
        struct session session = service_under_way(scene, suite_ids[_i], &pdu);
        pdu = peer_make_enc(scene.peer, pattern(20, 3));
        spoilers[i](pdu);
        assert_enc_refused(scene, session, pdu);
    }
    assert_next_service_works(scene, suite_ids[_i]);
}
END_TEST

START_TEST(old_or_skipped_sequence_number)
{
    struct scene scene = meet_initiator();
    if (!has_suite(scene.client, suite_ids[_i]))
        return;
    GByteArray *first;
    struct session session = service_under_way(scene, suite_ids[_i], &first);
    assert_enc_refused(scene, session, first);

    session = service_under_way(scene, suite_ids[_i], &first);
    peer_machine(scene.peer)->run.snv++;
    assert_enc_refused(scene, session, peer_make_enc(scene.peer, pattern(20, 3)));
    assert_next_service_works(scene, suite_ids[_i]);
}
END_TEST

START_TEST(duplicate_is_dropped_silently)
{
    struct scene scene = meet_initiator();
    if (!has_suite(scene.client, suite_ids[_i]))
        return;
    struct session session = open_service(scene, suite_ids[_i]);
    GByteArray *first = peer_make_enc(scene.peer, pattern(20, 1));
    peer_send(scene.peer, first);
    peer_send(scene.peer, first);
    peer_send(scene.peer, peer_make_enc(scene.peer, pattern(20, 2)));
    assert_retrieves(session, pattern(20, 1));
    assert_retrieves(session, pattern(20, 2));
    succeeds(send_data(session, pattern(20, 3)));
    peer_expect_message(scene.peer, pattern(20, 3));
}
END_TEST

START_TEST(error_text_that_steers_a_terminal)
{
    struct scene scene = meet_initiator();
    struct session session = open_service(scene, 2);
    struct call *retrieve = retrieve_data(session, "");
    peer_send_octets(scene.peer, OCTETS(pdu_sep(SERVICE_SCH, PDU_ERROR), 0x1b, '[', 'J', 0xff, 0));
    ck_assert_ptr_null(strchr(fails(retrieve, "peer-error"), 0x1b));
    assert_closes(session, "peer-error");
    ck_assert_ptr_null(strchr(device_log(scene.device), 0x1b));
}
END_TEST

static void assert_next_peer_works(struct scene scene, bool initiator)
{
    peer_stop(scene.peer);
    scene.peer =
        peer_start(sim_device(scene.sim, 2), (struct peer_options){.initiator = initiator});
    assert_next_service_works(scene, 2);
}

static const struct {
    bool initiator;
    size_t size;
} bad_frames[] = {{true, 0}, {false, 0}, {true, 241}, {false, 260}};

START_TEST(frame_without_header_or_over_the_agreed_size)
{
    struct scene scene = meet((struct peer_options){.initiator = bad_frames[_i].initiator});
    struct session session = open_service(scene, 2);
    peer_send_frame(scene.peer, pattern(bad_frames[_i].size, 1));
    assert_closes(session, "link-lost");
    assert_next_peer_works(scene, bad_frames[_i].initiator);
}
END_TEST

#define BYTES(literal)                                                                             \
    {                                                                                              \
        (const uint8_t *)(literal), sizeof(literal) - 1                                            \
    }

static const struct {
    struct peer_options options;
    const char *logged;
} strangers[] = {
    {{true, BYTES("Ffm\x01\x01\x11")}, "general bytes"}, // LLCP
    {{false, BYTES("")}, "general bytes"},
    {{true, BYTES("NSEC\x00\xf0-stranger-")}, "version 0"},
    {{false, BYTES("NSEC\x01\x0f-stranger-")}, "15 octets"},
};

START_TEST(foreign_general_bytes)
{
    struct scene scene = meet(strangers[_i].options);
    device_await_log(scene.device, strangers[_i].logged);
    peer_await_link_end(scene.peer);
    ck_assert_uint_eq(peer_frames_heard(scene.peer), 0);
    ck_assert_uint_eq(list_objects(scene.client, "Session")->len, 0);
    assert_next_peer_works(scene, strangers[_i].options.initiator);
}
END_TEST

START_TEST(later_version_is_spoken_to_as_the_first)
{
    struct span general_bytes = SPAN_TEXT("NSEC\x07\xf0" PEER_NFCID3 "and more");
    assert_next_service_works(meet((struct peer_options){peer_initiates[_i], general_bytes}), 2);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("bad-peer");
    ADD_TABLE_TEST(suite, handshake_pdu_too_short, suite_ids);
    ADD_TABLE_TEST(suite, handshake_pdu_too_long, suite_ids);
    ADD_TEST(suite, rfu_bit_in_the_handshake);
    ADD_TABLE_TEST(suite, bad_confirmation_tag, suite_ids);
    ADD_TABLE_TEST(suite, point_off_the_curve, ecdh_suite_ids);
    ADD_TABLE_TEST(suite, recipient_with_the_wrong_key, peer_initiates);
    ADD_TEST(suite, stalled_handshake);
    ADD_TEST(suite, garbage_in_idle_fails_no_call);
    ADD_TABLE_TEST(suite, enc_with_bad_mac_length_or_sep, suite_ids);
    ADD_TABLE_TEST(suite, old_or_skipped_sequence_number, suite_ids);
    ADD_TABLE_TEST(suite, duplicate_is_dropped_silently, suite_ids);
    ADD_TEST(suite, error_text_that_steers_a_terminal);
    ADD_TABLE_TEST(suite, frame_without_header_or_over_the_agreed_size, bad_frames);
    ADD_TABLE_TEST(suite, foreign_general_bytes, strangers);
    ADD_TABLE_TEST(suite, later_version_is_spoken_to_as_the_first, peer_initiates);
    return suite;
}
