// The proofs of a chip's key: known answers, and whom a failure is blamed on.
#include "chip-vectors.h"
#include "crypto/signature.h"
#include "fixture.h"
#include "icao-vectors.h"
#include "icao/active-authentication.h"
#include "icao/chip-proof.h"
#include "icao/pace.h"
#include "icao/security-infos.h"
#include "icao/tlv.h"
#include "scarcity.h"

static struct span inside(struct span object)
{
    struct tlv tlv;
    ck_assert(tlv_read(&(struct cursor){object}, &tlv));
    return tlv.value;
}

static struct public_key parsed(struct span info)
{
    struct public_key key;
    bool unusable = false;
    ck_assert(public_key_parse(info, &key, &unusable));
    return key;
}

static struct span first_key(const char *dg14)
{
    struct security_infos infos;
    security_infos_read(inside(hex(dg14)), &infos);
    ck_assert_uint_eq(infos.key_count, 1);
    return infos.keys[0].info;
}

static struct secure_messaging after_bac(void)
{
    struct secure_messaging sm = {.cipher = &cipher_3des};
    memcpy(sm.encryption_key, hex(bac_example.ks_enc).data, cipher_3des.key_size);
    memcpy(sm.mac_key, hex(bac_example.ks_mac).data, cipher_3des.key_size);
    memcpy(sm.counter, hex(bac_example.ssc).data, DES_BLOCK);
    return sm;
}

// False after an error, which must be our own.
static bool prove(struct terminal *terminal, struct signed_keys keys, const char *expected)
{
    struct chip_result result;
    struct error error;
    if (!chip_prove(terminal, &keys, &result, &error)) {
        assert_error(error, ERROR_FAILED, "OpenSSL");
        return false;
    }
    ck_assert_str_eq(chip_state_name(result.state), expected);
    return true;
}

static bool run_aa(int variant)
{
    struct script script = {0};
    script_add(&script, aa_example.command,
               as_hex(joined(hex(aa_example.signatures[variant]), hex("9000"))));
    struct cursor draws = cursor_over(hex(aa_example.rnd_ifd));
    struct random_source random = scripted_random(&draws);
    struct terminal terminal = {
        .card = scripted_card(&script), .random = &random, .applet_selected = true};
    return prove(&terminal, (struct signed_keys){.dg15 = hex(aa_example.dg15)}, "original");
}

START_TEST(active_authentication)
{
    fail_each_allocation(run_aa, _i);

    AUTO_PUBLIC_KEY key = parsed(inside(inside(hex(aa_example.dg15))));
    struct span signature = hex(aa_example.signatures[_i]), challenge = hex(aa_example.rnd_ifd);
    bool replayed = false, changed = false, empty = false;
    AUTO_SECRET *block = rsa_recover(key.modulus, key.exponent, signature, &changed);
    if (_i < 2)
        assert_octets(secret_span(block), hex(aa_example.block));
    ck_assert(!aa_verify(&key, NULL, flipped(challenge, 7, 1), signature, &replayed) && replayed);
    ck_assert(!aa_verify(&key, NULL, challenge, flipped(signature, 9, 1), &changed) && changed);
    ck_assert(!aa_verify(&key, NULL, challenge, SPAN_EMPTY, &empty) && empty);
}

// The DH example's key exceeds the order.
static struct span reduced(struct span scalar, const struct group *group)
{
    g_autoptr(BN_CTX) room = BN_CTX_new();
    g_autoptr(BIGNUM) number = secret_number(scalar);
    int size = BN_num_bytes(group->order);
    uint8_t *octets = scratch((size_t)size);
    ck_assert(BN_nnmod(number, number, group->order, room) && BN_bn2binpad(number, octets, size));
    return SPAN(octets, (size_t)size);
}

static struct span ca_draws;

static bool run_ca(int variant)
{
    const struct ca_example *example = &ca_examples[variant];
    struct script script = {0};
    script_add_all(&script, example->apdus);
    struct cursor draws = cursor_over(ca_draws);
    struct random_source random = scripted_random(&draws);
    struct terminal terminal = {.card = scripted_card(&script),
                                .random = &random,
                                .access = ACCESS_BAC,
                                .sm = after_bac(),
                                .applet_selected = true};
    if (!prove(&terminal, (struct signed_keys){.dg14 = hex(example->dg14)}, "original"))
        return false;
    assert_played(script);
    assert_octets(SPAN(terminal.sm.encryption_key, 16), hex(example->ks_enc));
    assert_octets(SPAN(terminal.sm.mac_key, 16), hex(example->ks_mac));
    return true;
}

static struct span scalar_for_zero_secret(const struct public_key *key)
{
    size_t size = (size_t)BN_num_bytes(key->group->order);
    uint8_t *scalar = scratch(size);
    memset(scalar, 0, size);
    for (unsigned number = 2;; number++) {
        scalar[size - 2] = (uint8_t)(number >> 8);
        scalar[size - 1] = (uint8_t)number;
        AUTO_SECRET *shared =
            key->group->arithmetic->multiply(key->group, SPAN(scalar, size), key->element);
        if (shared->data[0] == 0)
            return SPAN(scalar, size);
    }
}

// The first example's secret starts with zero. With DH, a key that gives such a one is passed over.
START_TEST(chip_authentication)
{
    AUTO_PUBLIC_KEY key = parsed(first_key(ca_examples[_i].dg14));
    assert_octets(secret_span(key.element), hex(ca_examples[_i].chip_public));
    ca_draws = reduced(hex(ca_examples[_i].terminal_private), key.group);
    if (!key.group->curve)
        ca_draws = joined(scalar_for_zero_secret(&key), ca_draws);
    ck_assert(run_ca(_i));
    if (_i != 1)
        fail_each_allocation(run_ca, _i);
}

START_TEST(chip_authentication_mapping)
{
    struct script script = {0};
    script_add_all(&script, cam_example.apdus);
    struct cursor draws = cursor_over(
        joined(hex(cam_example.terminal_map_private), hex(cam_example.terminal_private)));
    struct random_source random = scripted_random(&draws);
    struct terminal terminal = {
        .card = scripted_card(&script),
        .password = {PASSWORD_MRZ,
                     secret_copy(SPAN(cam_example.password, strlen(cam_example.password)))},
        .applet_selected = true};
    struct pace_offer offer;
    struct error error;
    ck_assert(card_access_choose(wrapped(DER_SET, hex(cam_example.pace_info)), &offer));
    ck_assert_int_eq(pace_run(&terminal.card, &offer, &terminal.password, &random, &terminal.sm,
                              &terminal.cam, &error),
                     PACE_DONE);
    assert_played(script);
    assert_octets(SPAN(terminal.sm.encryption_key, 16), hex(cam_example.ks_enc));
    assert_octets(SPAN(terminal.sm.mac_key, 16), hex(cam_example.ks_mac));
    assert_octets(secret_span(terminal.cam.number), hex(cam_example.ca_data));
    assert_octets(secret_span(terminal.cam.mapping_key), hex(cam_example.chip_map_public));

    struct signed_keys keys = {.card_security = wrapped(DER_SET, hex(cam_example.public_key_info))};
    ck_assert(prove(&terminal, keys, "unknown")); // nothing ties it to the SOD
    keys.dg14 = wrapped(0x6e, keys.card_security);
    ck_assert(prove(&terminal, keys, "original"));
    terminal.cam.mapping_key->data[64] ^= 1; // Y counts too
    ck_assert(prove(&terminal, keys, "failed"));
    terminal.cam.number->size = 0;
    ck_assert(prove(&terminal, keys, "failed"));
    terminal_close(&terminal);
}

START_TEST(keys_whose_secret_anybody_knows_are_unusable)
{
    struct span info = first_key(ca_examples[2].dg14), parameters;
    AUTO_PUBLIC_KEY good = parsed(info);
    ck_assert(tlv_find(info, DER_SEQUENCE, &parameters));
    uint8_t prime[128];
    BN_bn2bin(good.group->prime, prime);
    const struct span numbers[] = {OCTETS(0), OCTETS(1), SPAN_OF(prime),
                                   flipped(SPAN_OF(prime), sizeof prime - 1, 1)};
    for (size_t i = 0; i < G_N_ELEMENTS(numbers); i++) {
        struct span bits = joined(OCTETS(0), wrapped(DER_INTEGER, numbers[i]));
        struct public_key key;
        bool unusable = false;
        ck_assert(!public_key_parse(
            joined(wrapped(DER_SEQUENCE, parameters), wrapped(DER_BIT_STRING, bits)), &key,
            &unusable));
        ck_assert(unusable);
    }
}

Suite *test_suite(void)
{
    scarcity_install();
    Suite *suite = suite_create("chip-proof");
    TCase *tests = unit_case(suite);
    tcase_add_loop_test(tests, active_authentication, 0, G_N_ELEMENTS(aa_example.signatures));
    tcase_add_loop_test(tests, chip_authentication, 0, G_N_ELEMENTS(ca_examples));
    tcase_add_test(tests, chip_authentication_mapping);
    tcase_add_test(tests, keys_whose_secret_anybody_knows_are_unusable);
    return suite;
}
