// The worked examples of ICAO Doc 9303 Part 11, APDU for APDU.
#include "crypto/digest.h"
#include "fixture.h"
#include "icao-vectors.h"
#include "icao/bac.h"
#include "icao/opening.h"
#include "icao/pace-mapping.h"
#include "icao/pace.h"
#include "icao/reading.h"

// The examples adjust the parity bits, which DES ignores.
static struct span with_parity(const uint8_t *key)
{
    uint8_t *adjusted = scratch(cipher_3des.key_size);
    for (size_t i = 0; i < cipher_3des.key_size; i++)
        adjusted[i] = (uint8_t)(key[i] ^ !__builtin_parity(key[i]));
    return SPAN(adjusted, cipher_3des.key_size);
}

// D.2. It prints only the seed of the second; the keys are computed from that.
static const struct {
    const char *information, *seed, *k_enc, *k_mac;
} access_keys[] = {
    {"L898902C<369080619406236", "239AB9CB282DAF66231DC5A4DF6BFBAE",
     "AB94FDECF2674FDFB9B391F85D7F76F2", "7962D9ECE03D1ACD4C76089DCE131543"},
    {"D23145890734934071279507122", "B366AD857DDCA2B08C0E299811714730",
     "F4313713DFA438B68C045D1FBCE5DF1C", "E052C4340DFBF789435DC8E56240460E"},
};

START_TEST(access_keys_come_from_the_mrz)
{
    const char *information = access_keys[_i].information;
    uint8_t digest[SHA1_SIZE];
    struct secure_messaging keys;
    ck_assert(digest_sha1(JOINED(SPAN(information, strlen(information))), digest));
    assert_octets(SPAN(digest, 16), hex(access_keys[_i].seed));
    ck_assert(sm_start(&keys, &cipher_3des, SPAN(digest, 16)));
    assert_octets(with_parity(keys.encryption_key), hex(access_keys[_i].k_enc));
    assert_octets(with_parity(keys.mac_key), hex(access_keys[_i].k_mac));
}

START_TEST(bac_and_secure_messaging)
{
    struct script script = {0};
    script_add(&script, SELECT_MASTER, "9000");
    script_add(&script, SELECT_CARD_ACCESS, "6A82");
    script_add(&script, SELECT_APPLET, "9000");
    script_add_all(&script, bac_example.apdus);
    script_add_all(&script, sm_example.protected);
    struct cursor draws = cursor_over(hex(bac_example.random));
    struct random_source random = scripted_random(&draws);
    const char *information = bac_example.mrz_information;
    struct terminal terminal = {
        .card = scripted_card(&script),
        .random = &random,
        .password = {PASSWORD_MRZ, secret_copy(SPAN(information, strlen(information)))}};
    struct error error;
    ck_assert_msg(terminal_open(&terminal, &error), "%s", error.text);
    ck_assert_str_eq(access_name(terminal.access), "bac");
    assert_octets(with_parity(terminal.sm.encryption_key), hex(bac_example.ks_enc));
    assert_octets(with_parity(terminal.sm.mac_key), hex(bac_example.ks_mac));
    assert_octets(SPAN(terminal.sm.counter, DES_BLOCK), hex(bac_example.ssc));

    // Once command by command, and once as a file.
    for (const struct exchange *plain = sm_example.plain; _i == 0 && plain->command; plain++) {
        struct apdu command;
        ck_assert(terminal_parse_command(hex(plain->command), &command, &error));
        AUTO_SECRET *response = terminal_transmit(&terminal, &command, &error);
        ck_assert_msg(response, "%s", error.text);
        assert_octets(secret_span(response), hex(plain->response));
    }
    if (_i == 1) {
        struct document_file com = document_file_of(FILE_COM);
        AUTO_SECRET *content = reading_fetch(&terminal, &com, NULL, &error);
        ck_assert_msg(content, "%s", error.text);
        assert_octets(secret_span(content), hex(sm_example.ef_com));
    }
    assert_played(script);
    assert_octets(SPAN(terminal.sm.counter, DES_BLOCK), hex("887022120C06C22C"));
    terminal_close(&terminal);
    assert_wiped(terminal.sm);
}

START_TEST(pace)
{
    const struct pace_example *example = &pace_examples[_i];
    struct script script = {0};
    script_add_all(&script, example->apdus);
    struct card card = scripted_card(&script);
    struct cursor draws =
        cursor_over(joined(hex(example->mapping_random), hex(example->terminal_private)));
    struct random_source random = scripted_random(&draws);
    AUTO_SECRET *text = secret_copy(SPAN(example->password, strlen(example->password)));
    struct password password = {example->kind, text};
    struct pace_offer offer;
    uint8_t key[16];
    ck_assert(card_access_choose(hex(example->card_access), &offer));
    ck_assert(pace_password_key(offer.cipher, &password, key));
    assert_octets(SPAN_OF(key), hex(example->k_pi));

    struct secure_messaging sm;
    struct error error;
    ck_assert_msg(pace_run(&card, &offer, &password, &random, &sm, &(struct cam_answer){0},
                           &error) == PACE_DONE,
                  "%s", error.text);
    assert_played(script);
    ck_assert_ptr_eq(sm.cipher, &cipher_aes128);
    assert_octets(SPAN(sm.encryption_key, 16), hex(example->ks_enc));
    assert_octets(SPAN(sm.mac_key, 16), hex(example->ks_mac));
    assert_wiped(sm.counter);
}

START_TEST(pace_values_on_the_way)
{
    const struct pace_example *example = &pace_examples[_i];
    struct pace_offer offer;
    ck_assert(card_access_choose(hex(example->card_access), &offer));
    AUTO_GROUP *group = pace_group_new(offer.parameter_id);
    AUTO_SECRET *own = secret_copy(hex(example->mapping_random));
    struct span nonce = hex(example->nonce);
    AUTO_SECRET *generator = NULL;
    if (offer.integrated) {
        AUTO_SECRET *number = pace_integrated_number(group, offer.cipher, nonce, own->data);
        assert_octets(secret_span(number), hex(example->prf_r));
        generator = pace_map_integrated(group, offer.cipher, nonce, own->data);
    } else {
        AUTO_SECRET *other = group->arithmetic->import(group, hex(example->chip_map_public));
        generator = pace_map_generic(group, nonce, own, other);
    }
    assert_octets(secret_span(generator), hex(example->mapped_generator));
    AUTO_SECRET *chip_key = group->arithmetic->import(group, hex(example->chip_public));
    AUTO_SECRET *shared =
        group->arithmetic->multiply(group, hex(example->terminal_private), chip_key);
    assert_octets(group_shared_part(group, shared), hex(example->shared_secret));
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("icao-vectors");
    TCase *tests = unit_case(suite);
    tcase_add_loop_test(tests, access_keys_come_from_the_mrz, 0, G_N_ELEMENTS(access_keys));
    tcase_add_loop_test(tests, bac_and_secure_messaging, 0, 2);
    tcase_add_loop_test(tests, pace, 0, PACE_EXAMPLES);
    tcase_add_loop_test(tests, pace_values_on_the_way, 0, PACE_EXAMPLES);
    return suite;
}
