#include "crypto/compare.h"
#include "unit/fixture.h"

#include <openssl/ec.h>
#include <openssl/objects.h>

// RFC 3566. The key and each message count up from 00.
static const struct {
    size_t size;
    const char *mac;
} xcbc_vectors[] = {
    {0, "75f0251d528ac01c4573dfd584d79f29"},  {3, "5b376580ae2f19afe7219ceef172756f"},
    {16, "d2a246fa349b68a79998a4394ff7a263"}, {20, "47f51b4564966215b8985c63055ed308"},
    {32, "f54f0ec8d2b9f3d36807734bd5283fd4"},
};

// NIST CAVP, ECC CDH: the first case of each curve, with the peer's key compressed.
static const struct ecdh_vector {
    const struct ecdh_curve *curve;
    const char *private_key, *peer_key, *z;
} ecdh_vectors[] = {
    {&ecdh_p256, "7d7dc5f71eb29ddaf80d6214632eeae03d9058af1fb6d22ed80badb62bc1a534",
     "02700c48f77f56584c5cc632ca65640db91b6bacce3a4df6b42ce7cc838833d287",
     "46fc62106420ff012e54a434fbdd2d25ccc5852060561e68040dd7778997bd7b"},
    {&ecdh_p192, "f17d3fea367b74d340851ca4270dcb24c271f445bed9d527",
     "0342ea6dd9969dd2a61fea1aac7f8e98edcc896c6e55857cc0",
     "803d8ab2e5b6e6fca715737c3a82f7ce3c783124f6d51cd0"},
};

START_TEST(xcbc_matches_rfc_3566_however_the_input_is_split)
{
    struct span message = pattern(xcbc_vectors[_i].size, 0);
    for (size_t cut = 0; cut <= message.size; cut++) {
        uint8_t mac[AES_BLOCK];
        ck_assert(aes_xcbc(
            pattern(AES128_KEY, 0).data,
            JOINED(SPAN(message.data, cut), SPAN(message.data + cut, message.size - cut)), mac));
        ck_assert_str_eq(as_hex(SPAN_OF(mac)), xcbc_vectors[_i].mac);
    }
}
END_TEST

START_TEST(ecdh_matches_nist_cavp)
{
    const struct ecdh_vector *vector = &ecdh_vectors[_i];
    uint8_t z[ECDH_FIELD_MAX];
    ck_assert(ecdh_derive(vector->curve, hex(vector->private_key).data, hex(vector->peer_key), z));
    ck_assert_str_eq(as_hex(SPAN(z, vector->curve->field_size)), vector->z);
}
END_TEST

static struct span order_of(const struct ecdh_curve *curve)
{
    EC_GROUP *group = EC_GROUP_new_by_curve_name(EC_curve_nist2nid(curve->name));
    uint8_t *order = scratch(curve->field_size);
    ck_assert_int_gt(BN_bn2binpad(EC_GROUP_get0_order(group), order, (int)curve->field_size), 0);
    EC_GROUP_free(group);
    return SPAN(order, curve->field_size);
}

START_TEST(private_key_out_of_range_is_drawn_again)
{
    const struct ecdh_curve *curve = ecdh_vectors[_i].curve;
    struct span good = hex(ecdh_vectors[_i].private_key);
    struct cursor draws =
        cursor_over(joined(joined(resized(SPAN_EMPTY, good.size), order_of(curve)), good));
    struct random_source random = scripted_random(&draws);
    uint8_t private_key[ECDH_FIELD_MAX], public_key[ECDH_PUBLIC_MAX];
    ck_assert(ecdh_generate(curve, &random, private_key, public_key));
    assert_octets(SPAN(private_key, good.size), good);

    draws = cursor_over(resized(SPAN_EMPTY, 100 * good.size));
    ck_assert(!ecdh_generate(curve, &random, private_key, public_key));
    ck_assert(!cursor_at_end(&draws));
}
END_TEST

START_TEST(public_key_of_wrong_form_is_refused)
{
    const struct ecdh_curve *curve = ecdh_vectors[_i].curve;
    struct span good = hex(ecdh_vectors[_i].peer_key);
    ck_assert(ecdh_public_key_valid(curve, good));
    ck_assert(!ecdh_public_key_valid(curve, SPAN_EMPTY));
    ck_assert(!ecdh_public_key_valid(curve, OCTETS(0))); // the point at infinity
    ck_assert(!ecdh_public_key_valid(curve, resized(good, good.size - 1)));
    ck_assert(!ecdh_public_key_valid(curve, resized(good, good.size + 1)));
}
END_TEST

START_TEST(unknown_curve_is_unavailable)
{
    ck_assert(ecdh_available(&ecdh_p256));
    ck_assert(!ecdh_available(&(struct ecdh_curve){"P-0", 24}));
}
END_TEST

START_TEST(ctr_counter_wraps_and_skips_a_started_block)
{
    const uint8_t *key = pattern(AES128_KEY, 1).data;
    uint8_t counter[AES_BLOCK], zero[AES_BLOCK] = {0}, across[AES_BLOCK + 5], from_zero[5];
    memset(counter, 0xff, sizeof counter);
    ck_assert(aes_ctr(key, counter, resized(SPAN_EMPTY, sizeof across), across));
    ck_assert_str_eq(as_hex(SPAN_OF(counter)), "00000000000000000000000000000001");
    ck_assert(aes_ctr(key, zero, resized(SPAN_EMPTY, sizeof from_zero), from_zero));
    assert_octets(SPAN(across + AES_BLOCK, 5), SPAN_OF(from_zero));
}
END_TEST

START_TEST(forged_gcm_leaves_no_plain_text)
{
    const uint8_t *key = pattern(AES128_KEY, 1).data, *nonce = pattern(GCM_NONCE, 2).data;
    uint8_t sealed[5 + GCM_TAG], plain[5];
    ck_assert(aes_gcm_seal(key, nonce, TEXT("aad"), TEXT("hello"), sealed));
    bool refuted = false;
    ck_assert(aes_gcm_open(key, nonce, TEXT("aad"), SPAN_OF(sealed), plain, &refuted) && !refuted);
    assert_octets(SPAN_OF(plain), TEXT("hello"));
    ck_assert(!aes_gcm_open(key, nonce, TEXT("bad"), SPAN_OF(sealed), plain, &refuted) && refuted);
    assert_octets(SPAN_OF(plain), OCTETS(0, 0, 0, 0, 0));
    ck_assert(!aes_gcm_open(key, nonce, TEXT("aad"), SPAN(sealed, GCM_TAG - 1), plain, &refuted));
}
END_TEST

START_TEST(comparison_sees_content_and_size)
{
    ck_assert(equal_in_constant_time(TEXT("abc"), keep(TEXT("abc"))));
    ck_assert(!equal_in_constant_time(TEXT("abc"), TEXT("abd")));
    ck_assert(!equal_in_constant_time(TEXT("ab"), TEXT("abc")));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("crypto");
    TCase *tests = unit_case(suite);
    int curves = ecdh_available(&ecdh_p192) ? 2 : 1;
    tcase_add_loop_test(tests, xcbc_matches_rfc_3566_however_the_input_is_split, 0,
                        G_N_ELEMENTS(xcbc_vectors));
    tcase_add_loop_test(tests, ecdh_matches_nist_cavp, 0, curves);
    tcase_add_loop_test(tests, private_key_out_of_range_is_drawn_again, 0, curves);
    tcase_add_loop_test(tests, public_key_of_wrong_form_is_refused, 0, curves);
    tcase_add_test(tests, unknown_curve_is_unavailable);
    tcase_add_test(tests, ctr_counter_wraps_and_skips_a_started_block);
    tcase_add_test(tests, forged_gcm_leaves_no_plain_text);
    tcase_add_test(tests, comparison_sees_content_and_size);
    return suite;
}
