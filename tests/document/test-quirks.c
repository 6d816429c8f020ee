// The odd habits of real chips. Where a habit shows on the air, the test demands that it did.
#include "document/document.h"

#define USUAL "pace-gm aes-128"
#define SET_AT "command=0022c1a4"
#define READ "command=0cb0\\w+ response="
#define NO_MASTER_FILE(status)                                                                     \
    {                                                                                              \
        "--quirk no-select-mf=" status, USUAL, "3f00 response=" status "$"                         \
    }

static const struct {
    const char *flags;
    const char *access;
    const char *on_air; // or NULL
} readable[] = {
    {"--quirk zero-secret --pace gm:aes-128:12", USUAL, NULL},
    {"--quirk zero-secret --pace gm:aes-256:18", "pace-gm aes-256", NULL},
    {"--quirk zero-secret --pace gm:aes-128:0", USUAL, "(?s)" SET_AT ".*" SET_AT},
    {"--quirk zero-public-key --pace gm:aes-128:12", USUAL, "response=7c4384410400"},
    {"--quirk zero-public-key --pace gm:aes-128:0", USUAL, "response=7c(8181847f|8180847e|7.84)"},
    {"--quirk pace-only", USUAL, "command=0ca4040c"},
    {"--quirk bac-only", "bac 3des", "(?s)command=00a4040c.*command=0082"},
    {"--quirk pace-only --pace im:aes-128:13", "pace-im aes-128", "response=7c028200"},
    {"--pace gm:3des:13", "pace-gm 3des", NULL},
    {"--pace gm:3des:12 --pace gm:aes-256:12 --pace gm:aes-128:12", "pace-gm aes-256", NULL},
    {"--quirk lists-cam", USUAL, "04007f00070202040604"},
    {"--quirk unknown-entries", USUAL, "883701"},
    {"--pace gm:aes-128:8 --pace gm:aes-128:12", USUAL, SET_AT "\\w+84010c response=9000"},
    {"--quirk needs-parameter-id", USUAL, SET_AT "\\w+ response=6a87"},
    {"--quirk long-nonce", USUAL, "response=7c228020"},
    {"--quirk long-nonce --pace im:3des:13", "pace-im 3des", "response=7c228020"},
    {"--quirk extra-objects", USUAL, "response=7c248608\\w{16}870b"},
    {"--pace gm:aes-256:2", "pace-gm aes-256", "command=108600000001"},
    NO_MASTER_FILE("6982"),
    NO_MASTER_FILE("6985"),
    NO_MASTER_FILE("6a81"),
    NO_MASTER_FILE("6a86"),
    NO_MASTER_FILE("6a87"),
    NO_MASTER_FILE("6d00"),
    {"--quirk short-reads", USUAL, "9701df\\w+ response=877101"},
    {"--quirk end-of-file-warning", USUAL, READ "87\\w+6282$"},
    {"--quirk short-number,bac-only", "bac 3des", NULL},
    {"--quirk long-number", USUAL, NULL},
    {"--quirk broken-pace,no-bac-after-pace", "bac 3des", "(?s)response=6300.*command=0082"},
    {"--quirk type-b", USUAL, NULL},
    {"--quirk slow", USUAL, NULL},
    {"--quirk type-b,large-file,short-reads,end-of-file-warning,drops-session", USUAL, NULL},
};

START_TEST(odd_chip_is_read)
{
    struct desk desk = desk_start(readable[_i].flags);
    struct document document = open_document(desk, exported_mrz(desk));
    assert_access(document, readable[_i].access);
    assert_reads_genuine_data(document);
    if (readable[_i].on_air)
        assert_on_air(desk, readable[_i].on_air);
}
END_TEST

static const char *const length_refusals[][2] = {
    {"--quirk suggests-length", "6ca0"},
    {"--quirk length-limit", "6700"},
    {"--quirk drops-session", " response=6700"},
    {"--quirk drops-session,bac-only", " response=6700"},
};

START_TEST(chip_refuses_long_reads_only_once)
{
    struct desk desk = desk_start(length_refusals[_i][0]);
    assert_reads_genuine_data(open_document(desk, BY_MRZ));
    g_auto(GStrv) lines = sim_trace(desk.sim, "apdu reader=1 command=0c");
    g_autoptr(GHashTable) seen = g_hash_table_new(g_str_hash, g_str_equal);
    unsigned refusals = 0;
    for (char **line = lines; *line; line++) {
        refusals += g_str_has_suffix(*line, length_refusals[_i][1]) ? 1 : 0;
        *strrchr(*line, ' ') = '\0';
        ck_assert_msg(g_hash_table_add(seen, *line), "sent twice: %s", *line);
    }
    ck_assert_uint_eq(refusals, 1);
}
END_TEST

START_TEST(chip_refuses_le_zero)
{
    struct document document = open_document(desk_start("--quirk no-le-zero"), BY_MRZ);
    assert_reads_genuine_data(document);
    ck_assert_str_eq(transmit(document, OCTETS(0x00, 0xb0, 0x81, 0x00, 0x00)), "6700");
}
END_TEST

START_TEST(file_is_past_the_reach_of_even_reads)
{
    struct desk desk = desk_start(_i == 0 ? "--quirk large-file" : "--quirk large-file,bac-only");
    ck_assert_uint_eq(assert_reads_genuine_data(open_document(desk, BY_MRZ)).size, 40000);
    assert_on_air(desk, "command=0cb10000..85\\w+ response=85");
}
END_TEST

START_TEST(chip_stops_giving_data)
{
    struct document document = open_document(desk_start("--quirk empty-reads"), BY_MRZ);
    ASSERT_CONTAINS(fails(start_read(document, "DG2"), "protocol-error"), "DG2");
}
END_TEST

static const char *const broken_protection[][2] = {
    {"--quirk unprotected-data", "protection"},
    {"--quirk unprotected-status", "protection"},
    {"--quirk bad-mac", "MAC"},
    {"--quirk bad-mac,bac-only", "MAC"},
};

START_TEST(chip_breaks_secure_messaging)
{
    struct desk desk = desk_start(broken_protection[_i][0]);
    struct document document = open_document(desk, BY_MRZ);
    ASSERT_CONTAINS(fails(start_read(document, "DG2"), "protocol-error"), broken_protection[_i][1]);
    unsigned apdus = sim_count(desk.sim, "apdus");
    assert_document_closes(document, "protocol-error");
    ck_assert_uint_eq(sim_count(desk.sim, "apdus"), apdus);
    read_content(open_document(desk, BY_MRZ), "DG1");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("quirks");
    ADD_TABLE_TEST(suite, odd_chip_is_read, readable);
    ADD_TABLE_TEST(suite, chip_refuses_long_reads_only_once, length_refusals);
    ADD_TEST(suite, chip_refuses_le_zero);
    add_tests(suite, file_is_past_the_reach_of_even_reads, 2);
    ADD_TEST(suite, chip_stops_giving_data);
    ADD_TABLE_TEST(suite, chip_breaks_secure_messaging, broken_protection);
    return suite;
}
