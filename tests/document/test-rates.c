// Cards at 424 kbit/s, and the way back to 106.
#include "document/document.h"

#define SELECT_DG2 OCTETS(0x00, 0xa4, 0x02, 0x0c, 2, 0x01, 0x02)
#define READ_LONG OCTETS(0x00, 0xb0, 0, 0, 200)
#define READ_SHORT OCTETS(0x00, 0xb0, 0, 0, 1)

static uint32_t reader_number(struct desk desk, const char *name)
{
    return g_variant_get_uint32(
        property(desk.client, device_reader(desk.device), text("Reader.%s", name)));
}

static void assert_rate(struct desk desk, uint32_t kbit, uint32_t fallbacks)
{
    ck_assert_uint_eq(reader_number(desk, "Bitrate"), kbit);
    ck_assert_uint_eq(reader_number(desk, "Fallbacks"), fallbacks);
}

static unsigned count_lines(struct desk desk, const char *prefix)
{
    g_auto(GStrv) lines = sim_trace(desk.sim, prefix);
    return g_strv_length(lines);
}

static void assert_no_protected_apdu_came_twice(struct desk desk)
{
    g_auto(GStrv) lines = sim_trace(desk.sim, "apdu reader=1 command=0c");
    g_autoptr(GHashTable) seen = g_hash_table_new(g_str_hash, g_str_equal);
    ck_assert_ptr_nonnull(lines[0]);
    for (char **line = lines; *line; line++) {
        *strstr(*line, " response=") = '\0';
        ck_assert_msg(g_hash_table_add(seen, *line), "twice: %s", *line);
    }
}

static const struct {
    const char *flags;
    uint32_t kbit_when_open, kbit, fallbacks;
    unsigned raisings;
} cards[] = {
    {"", 424, 424, 0, 1},
    {"--quirk only-106", 106, 106, 0, 0},
    {"--quirk only-212", 212, 212, 0, 0},
    {"--quirk no-psl", 106, 106, 1, 0},
    {"--quirk type-b", 106, 106, 0, 0},
    {"--quirk no-fast-frames", 106, 106, 1, 1},
    {"--quirk no-fast-frames,bac-only", 106, 106, 1, 1},
    {"--quirk no-long-fast-frames", 424, 106, 1, 1},
    {"--quirk no-long-fast-frames,bac-only", 424, 106, 1, 1},
    // Its keys are long, so the loss comes in the middle of PACE.
    {"--quirk no-long-fast-frames --pace gm:aes-128:2", 106, 106, 1, 1},
};

START_TEST(card_is_read_at_the_rate_that_works)
{
    struct desk desk = desk_start(cards[_i].flags);
    struct document document = open_document(desk, BY_MRZ);
    ck_assert_uint_eq(reader_number(desk, "Bitrate"), cards[_i].kbit_when_open);
    assert_reads_genuine_data(document);
    assert_rate(desk, cards[_i].kbit, cards[_i].fallbacks);
    ck_assert_uint_eq(count_lines(desk, "rate reader=1 rate=424"), cards[_i].raisings);
    assert_no_protected_apdu_came_twice(desk);
}
END_TEST

START_TEST(read_goes_on_from_its_offset)
{
    struct desk good = desk_start("--quirk bac-only");
    read_content(open_document(good, BY_MRZ), "DG2");
    struct desk bad = desk_start("--quirk bac-only,no-long-fast-frames");
    read_content(open_document(bad, BY_MRZ), "DG2");
    ck_assert_uint_eq(count_lines(bad, "apdu reader=1 command=0cb00000"), 1);
    ck_assert_uint_eq(count_lines(bad, "apdu reader=1 command=0cb0"),
                      count_lines(good, "apdu reader=1 command=0cb0") + 1);
}
END_TEST

START_TEST(a_number_leaves_cards_slow)
{
    struct desk desk = desk_start_without_daemon(1, "");
    desk.device = device_start(desk.sim, 1, "initiator", ARGV("--bitrate", _i ? "424" : "106"));
    desk.client = desk.device->client;
    read_content(open_document(desk, BY_MRZ), "DG1");
    assert_rate(desk, 106, 0);
    ck_assert_uint_eq(count_lines(desk, "rate "), 0);
}
END_TEST

START_TEST(card_that_leaves_is_lost_and_the_next_is_fast)
{
    struct desk desk = desk_start(_i ? "--quirk no-long-fast-frames" : "");
    struct document document = open_document(desk, BY_MRZ);
    sim_do(desk.sim, _i ? "remove-card after 12" : "remove-card after 3"); // past the fallback
    fails(start_read(document, "DG2"), "link-lost");
    assert_document_closes(document, "link-lost");
    sim_do(desk.sim, "insert-card");
    open_document(desk, BY_MRZ);
    assert_rate(desk, 424, (uint32_t)_i);
}
END_TEST

START_TEST(transmit_is_not_repeated)
{
    struct desk desk = desk_start("--quirk no-long-fast-frames,bac-only");
    struct document document = open_document(desk, BY_MRZ);
    ck_assert_str_eq(transmit(document, SELECT_DG2), "9000");
    fails(start_transmit(document, READ_LONG), "failed");
    ck_assert_uint_eq(count_lines(desk, "apdu reader=1 command=0cb0"), 1);
    ck_assert_str_eq(transmit(document, SELECT_DG2), "9000");
    ck_assert_uint_eq(strlen(transmit(document, READ_LONG)), 2 * (size_t)(200 + 2));
}
END_TEST

// Only a caller who has selected something needs to hear of it.
START_TEST(presence_check_slows_down_too)
{
    struct desk desk = desk_start("");
    struct document document = open_document(desk, BY_MRZ);
    if (_i == 2)
        ck_assert_str_eq(transmit(document, SELECT_DG2), "9000");
    sim_do(desk.sim, "fault 1 no-fast-frames");
    WAIT_UNTIL(reader_number(desk, "Fallbacks") == 1, "the fallback");
    if (_i == 2)
        fails(start_transmit(document, READ_SHORT), "failed");
    if (_i > 0)
        ck_assert_str_eq(transmit(document, SELECT_DG2), "9000");
    assert_reads_genuine_data(document);
    assert_rate(desk, 106, 1);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("rates");
    ADD_TABLE_TEST(suite, card_is_read_at_the_rate_that_works, cards);
    ADD_TEST(suite, read_goes_on_from_its_offset);
    add_tests(suite, a_number_leaves_cards_slow, 2);
    add_tests(suite, card_that_leaves_is_lost_and_the_next_is_fast, 2);
    ADD_TEST(suite, transmit_is_not_repeated);
    add_tests(suite, presence_check_slows_down_too, 3);
    return suite;
}
