// Originals with the habits of real chips, and copies with the tricks of forgers.
#include "document/document.h"

#define CA "--chip-key ca:aes-128:12 "
#define RSA "--chip-key aa:sha1:rsa-1024 "
#define LONG_RSA "--chip-key aa:sha256:rsa-1920 "
#define ECDSA "--chip-key aa:sha256:12 "
#define CAM "--pace cam:aes-128:12 --pace gm:aes-128:12 "
#define BY_CA " chip-authentication"
#define BY_AA " active-authentication"
#define BY_CAM " pace-cam"
#define SET_KAT "command=0c2241a6"
#define SIGN "command=0c880000"

static const struct chip {
    const char *flags, *result;
    const char *on_air; // or NULL
} chips[] = {
    {CA ECDSA, "original" BY_CA, "command=0c860000"},
    {"--chip-key ca:3des:11 --quirk no-cipher-entry,no-le-in-mse", "original" BY_CA, SET_KAT},
    {"--chip-key ca:3des:0 --quirk 3des-by-set-at,keeps-zeros", "original" BY_CA, SET_KAT},
    {"--chip-key ca:aes-192:18:195 --quirk named-curves,bac-only", "original" BY_CA, NULL},
    {"--chip-key ca:3des:0:1 --chip-key ca:aes-256:13:300 --quirk standardized-keys",
     "original" BY_CA, "command=0c2241a4"},
    {"--chip-key ca:aes-128:2 --quirk x942-keys", "original" BY_CA, "command=0c8600000001"},
    {"--chip-key ca:3des:1", "original" BY_CA, SET_KAT "0001"},
    {CA "--quirk other-versions,no-le-in-mse,drops-session", "original" BY_CA, NULL},
    {CA ECDSA "--quirk other-versions,no-cipher-entry", "original" BY_AA, NULL},
    {CA "--quirk no-access-control", "original" BY_CA, NULL},

    {RSA "--quirk no-extended-aa,aa-needs-le", "original" BY_AA, SIGN "\\w+9701008e"},
    {"--chip-key aa:sha512:rsa-1024 --quirk zero-before-block", "original" BY_AA, NULL},
    {"--chip-key aa:sha224:rsa-1024 --quirk negated-signature", "original" BY_AA, NULL},
    {"--chip-key aa:sha384:rsa-1792 --quirk bac-only,no-extended-aa", "original" BY_AA, NULL},
    {LONG_RSA "--quirk cuts-signature", "original" BY_AA, SIGN "00\\w+970200008e"},
    {LONG_RSA "--quirk answers-in-pieces", "original" BY_AA, "command=00c00000"},
    {LONG_RSA "--quirk answers-in-pieces,no-extended-aa", "original" BY_AA, "command=00c00000"},
    {"--chip-key aa:sha512:11", "original" BY_AA, NULL},
    {"--chip-key aa:sha224:18 --quirk der-signature", "original" BY_AA, NULL},
    {"--chip-key aa:sha256:15 --quirk unnamed-hash", "original" BY_AA, NULL},
    {CA ECDSA "--quirk keyless-dg14", "original" BY_AA, NULL},

    {CAM "--quirk no-select-mf,extra-objects,short-cam-number", "original" BY_CAM, NULL},
    {CAM "--chip-key ca:aes-128:12:72 --quirk standardized-keys", "original" BY_CAM, NULL},
    {"--pace cam:aes-256:16 --pace gm:3des:0 --quirk drops-session", "original" BY_CAM, NULL},
    {CAM "--quirk no-long-fast-frames", "original" BY_CAM, NULL},
    {CAM "--quirk separate-cam-key", "original" BY_CAM, "command=0c2241a4"},
    {CA "--quirk lists-cam,pace-only", "original" BY_CA, "0604\\w+ response=6a80"},
    {CAM "--quirk hides-cam", "original" BY_CA, NULL},
    {CAM "--quirk no-cam-data", "original" BY_CA, NULL},
    {CAM "--quirk no-card-security,bare-refusals", "original" BY_CA, NULL},
    {CAM "--quirk forged-card-security", "original" BY_CA, NULL},

    {"", "unknown ", NULL},
    {CA "--quirk keyless-dg14", "unknown ", NULL},
    {CA ECDSA "--quirk unlisted-keys", "unknown ", NULL},
    {CA ECDSA "--quirk off-curve-keys", "unknown ", NULL},
    {"--chip-key aa:sha1:rsa-1016", "unknown ", NULL},
    {CAM "--quirk copy,forged-card-security,unlisted-keys", "unknown ", NULL},

    {CA ECDSA "--quirk copy", "failed" BY_CA, "response=6988"},
    {"--chip-key ca:3des:0 --quirk copy,bluffs,bac-only", "failed" BY_CA, NULL},
    {CA "--quirk keeps-old-keys,bluffs", "failed" BY_CA, NULL},
    {CA "--quirk refuses-proof", "failed" BY_CA, NULL},
    {CA "--quirk copy,no-access-control", "failed" BY_CA, NULL},
    {RSA "--quirk copy", "failed" BY_AA, NULL},
    {RSA "--quirk replays-signature", "failed" BY_AA, NULL},
    {RSA "--quirk refuses-proof", "failed" BY_AA, NULL},
    {ECDSA "--quirk copy,unnamed-hash", "failed" BY_AA, NULL},
    {ECDSA "--quirk replays-signature", "failed" BY_AA, NULL},
    {CAM "--quirk copy", "failed" BY_CAM, NULL},
    {CAM "--quirk copy,hides-cam", "failed" BY_CA, NULL},
    {CAM "--quirk copy,no-cam-data", "failed" BY_CA, NULL},
    {CAM "--quirk copy,no-card-security", "failed" BY_CA, NULL},
    {CAM "--quirk copy,forged-card-security", "failed" BY_CA, NULL},
    {CAM "--quirk copy,separate-cam-key", "failed" BY_CA, NULL},
    {CA "--quirk swapped-keys", "failed ", NULL},
    {RSA "--quirk swapped-keys", "failed ", NULL},
    {CAM "--quirk withholds-keys", "failed ", NULL},
    {RSA "--quirk lacks-keys,bare-refusals", "failed ", NULL},
};

static struct desk start(const char *flags)
{
    return desk_start(g_strchomp(KEEP(g_strdup(flags), g_free)));
}

static unsigned count_commands(struct desk desk)
{
    g_auto(GStrv) lines = sim_trace(desk.sim, "apdu reader=1 ");
    return g_strv_length(lines);
}

START_TEST(chip_gets_its_result_once_and_stays_readable)
{
    const struct chip *chip = &chips[_i];
    struct desk desk = start(chip->flags);
    struct document document = open_document(desk, BY_MRZ);
    ck_assert(report_says(assert_chip(document, chip->result), "trusted"));
    unsigned commands = count_commands(desk);
    assert_chip(document, chip->result);
    ck_assert_uint_eq(count_commands(desk), commands);
    if (chip->on_air)
        assert_on_air(desk, chip->on_air);
    read_content(document, "DG2");
    ck_assert(report_vouches_for(verify(document), "DG2"));
}
END_TEST

START_TEST(keys_under_a_bad_signature_prove_nothing)
{
    struct document document = open_document(start(CAM "--quirk wrong-signature"), BY_CAN);
    assert_access(document, "pace-gm aes-128");
    ck_assert(!report_says(assert_chip(document, "unknown "), "trusted"));
}
END_TEST

static struct document open_with_files_read(struct desk desk)
{
    struct document document = open_document(desk, BY_MRZ);
    read_content(document, "DG14");
    assert_reads_genuine_data(document);
    return document;
}

START_TEST(card_that_is_taken_away_has_not_failed)
{
    struct desk desk = start(CA);
    struct document document = open_with_files_read(desk);
    sim_do(desk.sim, _i ? text("remove-card after %d", _i) : "remove-card");
    fails(start_chip_check(document), "link-lost");
}
END_TEST

// Before the check, in its midst, and after it.
START_TEST(fallback_to_the_lowest_rate_costs_nothing)
{
    struct desk desk = start(_i == 1 ? "--chip-key ca:aes-256:18 --quirk bac-only" : CA);
    struct document document = open_with_files_read(desk);
    if (_i == 2)
        assert_chip(document, "original" BY_CA);
    sim_do(desk.sim, _i == 1 ? "fault 1 no-long-fast-frames" : "fault 1 no-fast-frames");
    assert_chip(document, "original" BY_CA);
    assert_reads_genuine_data(document);
}
END_TEST

START_TEST(check_finds_the_applet_again)
{
    struct document document = open_with_files_read(start(CA));
    ck_assert_str_eq(transmit(document, OCTETS(0x00, 0xa4, 0x00, 0x0c, 0x02, 0x3f, 0x00)), "9000");
    assert_chip(document, "original" BY_CA);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("copies");
    ADD_TABLE_TEST(suite, chip_gets_its_result_once_and_stays_readable, chips);
    ADD_TEST(suite, keys_under_a_bad_signature_prove_nothing);
    add_tests(suite, card_that_is_taken_away_has_not_failed, 3);
    add_tests(suite, fallback_to_the_lowest_rate_costs_nothing, 3);
    ADD_TEST(suite, check_finds_the_applet_again);
    return suite;
}
