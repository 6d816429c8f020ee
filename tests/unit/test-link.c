// General bytes and the rules for frames.
#include "nfcsec/general-bytes.h"
#include "nfcsec/link.h"
#include "unit/fixture.h"

#define OWN_ID "00010203040506070809"
#define PEER_ID "10111213141516171819"

static const struct general_bytes own = {FRAME_DEFAULT, {0, 1, 2, 3, 4, 5, 6, 7, 8, 9}};

START_TEST(general_bytes_are_written)
{
    uint8_t octets[GENERAL_BYTES_SIZE];
    struct writer writer = WRITER_ON(octets);
    general_bytes_write(&own, &writer);
    assert_octets(writer_span(&writer), hex("4e534543 01 f0" OWN_ID));
}
END_TEST

static const struct {
    const char *octets;
    uint8_t max_frame;
    const char *complaint;
} announcements[] = {
    {"4e534543 01 10" PEER_ID, 16, NULL},
    {"4e534543 01 fa" PEER_ID, 250, NULL},
    {"4e534543 02 f0" PEER_ID "cafe", 240, NULL},
    {"", 0, "do not announce"},
    {"46666d 01 01 11 020207ff 03020013 040164", 0, "do not announce"},
    {"4e534543 01 f0 101112131415161718", 0, "do not announce"},
    {"4e534543 00 f0" PEER_ID, 0, "version 0"},
    {"4e534543 01 0f" PEER_ID, 0, "only 15 octets"},
    {"4e534543 01 f0" OWN_ID, 0, "our own NFCID3"},
};

START_TEST(general_bytes_are_read)
{
    struct general_bytes peer;
    struct error error;
    bool accepted = general_bytes_read(hex(announcements[_i].octets), &own, &peer, &error);
    ck_assert_int_eq(accepted, !announcements[_i].complaint);
    if (accepted) {
        ck_assert_uint_eq(peer.max_frame, announcements[_i].max_frame);
        assert_octets(SPAN_OF(peer.nfcid3), hex(PEER_ID));
    } else {
        assert_contains(error.text, announcements[_i].complaint);
    }
}
END_TEST

static struct link *new_link(void)
{
    struct link *link = (struct link *)scratch(sizeof *link);
    link_init(link, 16);
    return link;
}

static void start(struct link *link, struct span pdu)
{
    struct writer writer = link_pdu_writer(link);
    writer_put(&writer, pdu);
    link_start(link, &writer);
}

static struct span next_frame(struct link *link, bool busy)
{
    struct writer frame = {.data = scratch(FRAME_MAX), .capacity = FRAME_MAX};
    link_write_frame(link, busy, &frame);
    return writer_span(&frame);
}

static struct span take(struct link *link, struct span frame)
{
    struct span pdu;
    struct error error;
    ck_assert_msg(link_receive(link, frame, &pdu, &error), "%s", error.text);
    return pdu;
}

static void assert_ends_link(struct link *link, struct span frame, const char *cause)
{
    struct span pdu;
    struct error error;
    ck_assert(!link_receive(link, frame, &pdu, &error));
    ck_assert_int_eq(error.code, ERROR_LINK_LOST);
    ck_assert_uint_eq(pdu.size, 0);
    assert_contains(error.text, cause);
}

START_TEST(pdu_is_cut_into_full_frames)
{
    struct link *link = new_link();
    assert_octets(next_frame(link, false), OCTETS(0x00));
    assert_octets(next_frame(link, true), OCTETS(0x40));
    start(link, pattern(30, 0));
    assert_octets(next_frame(link, true), joined(OCTETS(0xc0), pattern(15, 0)));
    ck_assert(link_mid_pdu(link));
    assert_octets(next_frame(link, false), joined(OCTETS(0x00), pattern(15, 15)));
    ck_assert(!link_mid_pdu(link));
}
END_TEST

START_TEST(pieces_are_joined_and_unknown_header_bits_ignored)
{
    struct link *link = new_link();
    ck_assert_uint_eq(take(link, OCTETS(0x3f)).size, 0);
    ck_assert(!link->peer_busy);
    ck_assert_uint_eq(take(link, OCTETS(0xff, 1)).size, 0);
    ck_assert(link->peer_busy && link_mid_pdu(link));
    assert_octets(next_frame(link, false), OCTETS(0x00));
    assert_octets(take(link, OCTETS(0x3f, 2, 3)), OCTETS(1, 2, 3));
    ck_assert(!link->peer_busy && !link_mid_pdu(link));
}
END_TEST

START_TEST(frame_without_header)
{
    assert_ends_link(new_link(), SPAN_EMPTY, "without a header");
}
END_TEST

START_TEST(frame_over_the_agreed_size)
{
    ck_assert_uint_eq(take(new_link(), pattern(16, 0)).size, 15);
    assert_ends_link(new_link(), pattern(17, 0), "over the agreed size");
}
END_TEST

START_TEST(empty_frame_inside_a_pdu)
{
    struct link *link = new_link();
    take(link, OCTETS(0x80, 1));
    assert_ends_link(link, _i ? OCTETS(0x80) : OCTETS(0x00), "in the middle of a PDU");
}
END_TEST

START_TEST(piece_out_of_turn)
{
    struct link *link = new_link();
    start(link, pattern(16, 0));
    next_frame(link, false);
    assert_ends_link(link, OCTETS(0x00, 0x0f), "out of turn");
}
END_TEST

START_TEST(pdu_over_the_size_limit)
{
    struct link *link = new_link();
    struct span piece = pattern(16, 0x80);
    for (int i = 0; i < 65550 / 15; i++)
        take(link, piece);
    if (_i)
        assert_ends_link(link, pattern(1 + 6, 0), "size limit");
    else
        ck_assert_uint_eq(take(link, pattern(1 + 5, 0)).size, 65555);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("link");
    TCase *tests = unit_case(suite);
    tcase_add_test(tests, general_bytes_are_written);
    tcase_add_loop_test(tests, general_bytes_are_read, 0, G_N_ELEMENTS(announcements));
    tcase_add_test(tests, pdu_is_cut_into_full_frames);
    tcase_add_test(tests, pieces_are_joined_and_unknown_header_bits_ignored);
    tcase_add_test(tests, frame_without_header);
    tcase_add_test(tests, frame_over_the_agreed_size);
    tcase_add_loop_test(tests, empty_frame_inside_a_pdu, 0, 2);
    tcase_add_test(tests, piece_out_of_turn);
    tcase_add_loop_test(tests, pdu_over_the_size_limit, 0, 2);
    return suite;
}
