// Answers that must end the secure session.
#include "fixture.h"
#include "icao/secure-messaging.h"
#include "scarcity.h"
#include "scripted-card.h"

static const struct block_cipher *const ciphers[] = {&cipher_3des, &cipher_aes128, &cipher_aes192,
                                                     &cipher_aes256};

static struct secure_messaging sm;

// The counter is about to carry.
static void start(const struct block_cipher *cipher)
{
    ck_assert(sm_start(&sm, cipher, TEXT("shared")));
    sm.counter[cipher->block_size - 1] = 0xff;
}

static struct span answer_counter(void)
{
    return joined(resized(SPAN_EMPTY, sm.cipher->block_size - 2), OCTETS(1, 1));
}

static struct span cryptogram(struct span start_of_blocks, size_t blocks)
{
    struct span padded = resized(start_of_blocks, blocks * sm.cipher->block_size);
    uint8_t iv[BLOCK_MAX] = {0}, *encrypted = scratch(padded.size);
    ck_assert(sm.cipher == &cipher_3des ||
              cbc_encrypt(sm.cipher, sm.encryption_key, NULL, answer_counter(), iv));
    ck_assert(cbc_encrypt(sm.cipher, sm.encryption_key, iv, padded, encrypted));
    return wrapped(0x87, joined(OCTETS(1), SPAN(encrypted, padded.size)));
}

static struct span with_mac(struct span objects)
{
    uint8_t mac[MAC_SIZE];
    ck_assert(icao_mac(sm.cipher, sm.mac_key, JOINED(answer_counter(), objects), mac));
    return joined(objects, wrapped(0x8e, SPAN_OF(mac)));
}

static struct span good_answer(void)
{
    return with_mac(joined(cryptogram(hex("C0FFEE80"), 1), hex("99026282")));
}

static bool exchange(const char *answer, struct response *response, struct error *error)
{
    struct script script = {0};
    script_add(&script, NULL, answer);
    struct card card = scripted_card(&script);
    return sm_exchange(&sm, &card, &(struct apdu){.ins = INS_READ_BINARY, .le = 3}, response,
                       error);
}

static const char *with_status(struct span answer)
{
    return as_hex(joined(answer, hex("9000")));
}

static void assert_ends(const char *answer, enum error_code code, const char *cause)
{
    AUTO_RESPONSE response = {0};
    struct error error;
    ck_assert(!exchange(answer, &response, &error));
    assert_error(error, code, cause);
    ck_assert_ptr_null(response.data);
    assert_wiped(sm);
    ck_assert(!exchange("9000", &response, &error));
    ck_assert_int_eq(error.code, ERROR_INVALID_STATE);
}

START_TEST(answer_counts_once_and_by_its_protected_status)
{
    AUTO_RESPONSE response = {0};
    struct error error;
    start(ciphers[_i]);
    const char *answer = with_status(good_answer());
    ck_assert_msg(exchange(answer, &response, &error), "%s", error.text);
    assert_octets(secret_span(response.data), hex("C0FFEE"));
    ck_assert_uint_eq(response.status, SW_END_OF_FILE);
    assert_ends(answer, ERROR_PROTOCOL, "wrong MAC");
}

START_TEST(each_changed_or_missing_octet)
{
    start(ciphers[_i]);
    struct span good = good_answer();
    for (size_t i = 0; i < good.size; i++) {
        const struct span bad[] = {flipped(good, i, 0x01), flipped(good, i, 0x02),
                                   flipped(good, i, 0x80), resized(good, i),
                                   resized(good, good.size + 1 + i)};
        for (size_t j = 0; j < G_N_ELEMENTS(bad); j++) {
            start(ciphers[_i]);
            assert_ends(with_status(bad[j]), ERROR_PROTOCOL, "ends the secure session");
        }
    }
}

START_TEST(malformed_under_a_right_mac)
{
    start(ciphers[_i]);
    const struct span bad[] = {cryptogram(hex("C0FFEE"), 1),
                               cryptogram(hex("00"), 1),
                               cryptogram(hex("80"), 2),
                               hex("870401C0FFEE"),
                               hex("870101"),
                               hex("8500"),
                               hex("8103C0FFEE"),
                               hex("990190")};
    for (size_t i = 0; i < G_N_ELEMENTS(bad); i++) {
        start(ciphers[_i]);
        assert_ends(with_status(with_mac(joined(bad[i], hex("99029000")))), ERROR_PROTOCOL,
                    i < 4 ? "wrong padding" : "proper protection");
    }
}

START_TEST(unprotected_or_no_answer)
{
    start(&cipher_aes128);
    assert_ends("C0FFEE9000", ERROR_PROTOCOL, "without proper protection");
    start(&cipher_aes128);
    assert_ends("6988", ERROR_PROTOCOL, "6988 without protection");
    start(&cipher_aes128);
    assert_ends("90", ERROR_PROTOCOL, "without a status");
    start(&cipher_aes128);
    assert_ends(NULL, ERROR_LINK_LOST, "gone");
}

static struct secure_messaging started;
static const char *honest_answer;

static bool take_honest_answer(int unused)
{
    AUTO_RESPONSE response = {0};
    struct error error;
    sm = started;
    if (exchange(honest_answer, &response, &error))
        return true;
    assert_error(error, ERROR_FAILED, "OpenSSL");
    return false;
}

START_TEST(no_memory_is_not_the_fault_of_the_chip)
{
    start(ciphers[_i]);
    started = sm;
    honest_answer = with_status(good_answer());
    fail_each_allocation(take_honest_answer, 0);
}

Suite *test_suite(void)
{
    scarcity_install();
    Suite *suite = suite_create("secure-messaging");
    TCase *tests = unit_case(suite);
    tcase_add_loop_test(tests, answer_counts_once_and_by_its_protected_status, 0,
                        G_N_ELEMENTS(ciphers));
    tcase_add_loop_test(tests, each_changed_or_missing_octet, 0, G_N_ELEMENTS(ciphers));
    tcase_add_loop_test(tests, malformed_under_a_right_mac, 0, G_N_ELEMENTS(ciphers));
    tcase_add_test(tests, unprotected_or_no_answer);
    tcase_add_loop_test(tests, no_memory_is_not_the_fault_of_the_chip, 0, G_N_ELEMENTS(ciphers));
    return suite;
}
