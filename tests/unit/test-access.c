// BAC and PACE with chips that leave ICAO's worked examples at some point.
#include "fixture.h"
#include "icao-vectors.h"
#include "icao/opening.h"
#include "icao/pace.h"
#include "icao/reading.h"
#include "scarcity.h"

#define SELECT_DG1 "00A4020C020101"

enum pace_step {
    CHOICE,
    NONCE,
    MAPPING,
    AGREEMENT,
    TOKEN
};

static struct script script;
static struct cursor draws;
static struct random_source source;
static struct terminal terminal;
static struct error error;

static void prepare(enum password_kind kind, const char *password, struct span random)
{
    terminal_close(&terminal);
    script = (struct script){0};
    draws = cursor_over(random);
    source = scripted_random(&draws);
    terminal = (struct terminal){.card = scripted_card(&script),
                                 .random = &source,
                                 .password = {kind, secret_copy(SPAN(password, strlen(password)))}};
    script_add(&script, SELECT_MASTER, "6A86");
}

static void tear_down(void)
{
    terminal_close(&terminal);
}

static void add_card_access(const struct pace_example *example)
{
    script_add(&script, SELECT_CARD_ACCESS, "9000");
    script_add(&script, "00B0000004", as_hex(joined(hex(example->card_access), hex("9000"))));
}

static void add_bac(void)
{
    script_add(&script, SELECT_APPLET, "9000");
    script_add_all(&script, bac_example.apdus);
}

static void prepare_bac(struct span random)
{
    prepare(PASSWORD_MRZ, bac_example.mrz_information, random);
    script_add(&script, SELECT_CARD_ACCESS, "6A82");
    add_bac();
}

// Takes back `steps` from the end of the script, and changes the answer that is then the last.
static void end_with(size_t steps, const char *response)
{
    script.count -= steps;
    script.steps[script.count - 1].response = response;
}

static void prepare_pace(int index, enum pace_step last, const char *response)
{
    const struct pace_example *example = &pace_examples[index];
    prepare(example->kind, example->password,
            joined(hex(example->mapping_random), hex(example->terminal_private)));
    terminal.method = METHOD_PACE;
    add_card_access(example);
    script_add_all(&script, example->apdus);
    end_with(TOKEN - last, response);
}

static void assert_fails(enum error_code code, const char *cause)
{
    ck_assert(!terminal_open(&terminal, &error));
    assert_error(error, code, cause);
    assert_played(script);
    assert_wiped(terminal.sm);
    ck_assert(!terminal_is_secure(&terminal));
}

static const struct {
    size_t steps_back;
    const char *response;
    enum error_code code;
    const char *cause;
} bac_faults[] = {
    {4, NULL, ERROR_LINK_LOST, "gone"},
    {3, NULL, ERROR_LINK_LOST, "gone"},
    {2, NULL, ERROR_LINK_LOST, "gone"},
    {1, NULL, ERROR_LINK_LOST, "gone"},
    {0, NULL, ERROR_LINK_LOST, "gone"},
    {2, "6A82", ERROR_PROTOCOL, "no passport application"},
    {2, "6982", ERROR_ACCESS_DENIED, "may need PACE"},
    {1, "6D00", ERROR_ACCESS_DENIED, "does not offer BAC"},
    {1, "01029000", ERROR_PROTOCOL, "wrong length"},
    {0, "6300", ERROR_ACCESS_DENIED, "refused the MRZ"},
    {0, "9000", ERROR_PROTOCOL, "failed to prove"},
};

START_TEST(bad_answer_in_bac)
{
    prepare_bac(hex(bac_example.random));
    end_with(bac_faults[_i].steps_back, bac_faults[_i].response);
    // A chip that refuses BAC inside its applet may simply need none.
    if (bac_faults[_i].code == ERROR_ACCESS_DENIED && bac_faults[_i].steps_back < 2)
        script_add(&script, SELECT_DG1, "6982");
    assert_fails(bac_faults[_i].code, bac_faults[_i].cause);
}

START_TEST(changed_reflected_or_replayed_proof_in_bac)
{
    struct span random = hex(bac_example.random), proof = hex(bac_example.apdus[1].response);
    for (size_t i = 0; i < proof.size - 2; i++) {
        prepare_bac(random);
        end_with(0, as_hex(flipped(proof, i, 2)));
        assert_fails(ERROR_PROTOCOL, "failed to prove");
    }
    prepare_bac(random);
    end_with(0, as_hex(joined(SPAN(hex(bac_example.apdus[1].command).data + 5, 40), hex("9000"))));
    assert_fails(ERROR_PROTOCOL, "failed to prove");
    prepare_bac(flipped(random, 0, 1));
    script.steps[script.count - 1].command = NULL;
    assert_fails(ERROR_PROTOCOL, "failed to prove");
}

static const struct {
    int example;
    enum pace_step step;
    const char *response;
    enum error_code code;
    const char *cause;
} pace_faults[] = {
    {GM_ECDH, CHOICE, NULL, ERROR_LINK_LOST, "gone"},
    {GM_ECDH, NONCE, "6985", ERROR_PROTOCOL, "broke off PACE"},
    {GM_ECDH, NONCE, "7C009000", ERROR_PROTOCOL, "malformed"},
    {GM_ECDH, NONCE, "7C0280009000", ERROR_PROTOCOL, "nonce has 0 octets"},
    {GM_ECDH, MAPPING, "7C038201009000", ERROR_PROTOCOL, "invalid public key"},
    {GM_DH, MAPPING, "7C038201019000", ERROR_PROTOCOL, "invalid public key"},
    {GM_DH, AGREEMENT, "7C0284009000", ERROR_PROTOCOL, "invalid public key"},
    {IM_DH, MAPPING, "6A80", ERROR_PROTOCOL, "broke off PACE"},
    {IM_DH, AGREEMENT, NULL, ERROR_LINK_LOST, "gone"},
    {GM_ECDH, TOKEN, "6300", ERROR_ACCESS_DENIED, "refused the MRZ"},
    {IM_ECDH, TOKEN, "63C2", ERROR_ACCESS_DENIED, "refused the CAN"},
    {GM_ECDH, TOKEN, "7C0286009000", ERROR_PROTOCOL, "failed to prove"},
    {GM_ECDH, TOKEN, "7C0A8608C2B0BD78D94BA8669000", ERROR_PROTOCOL, "failed to prove"}, // our own
};

START_TEST(bad_answer_in_pace)
{
    prepare_pace(pace_faults[_i].example, pace_faults[_i].step, pace_faults[_i].response);
    assert_fails(pace_faults[_i].code, pace_faults[_i].cause);
}

// The method is auto, so these also show that BAC is not tried with such a chip.
START_TEST(key_outside_the_group_or_reflected)
{
    for (enum pace_step step = _i >= IM_ECDH ? AGREEMENT : MAPPING; step <= AGREEMENT; step++) {
        struct span answer = hex(pace_examples[_i].apdus[step].response),
                    command = hex(pace_examples[_i].apdus[step].command);
        size_t key_size = hex(pace_examples[_i].chip_public).size;
        struct span own_key = SPAN(command.data + command.size - 1 - key_size, key_size);
        const struct span bad[] = {
            flipped(answer, 20, 1),
            joined(joined(resized(answer, answer.size - 2 - key_size), own_key), hex("9000"))};
        for (size_t i = 0; i < G_N_ELEMENTS(bad); i++) {
            prepare_pace(_i, step, as_hex(bad[i]));
            terminal.method = METHOD_AUTO;
            assert_fails(ERROR_PROTOCOL, "invalid public key");
        }
    }
}

START_TEST(password_of_a_kind_that_the_chip_lacks)
{
    prepare_pace(IM_ECDH, CHOICE, "6A88");
    script_add(&script, "0022C1A412800A04007F0007020204040283010284010D", "6A88");
    assert_fails(ERROR_ACCESS_DENIED, "try the MRZ");
    prepare(PASSWORD_CAN, "123456", SPAN_EMPTY);
    script_add(&script, SELECT_CARD_ACCESS, "6A82");
    script_add(&script, SELECT_APPLET, "9000");
    script_add(&script, SELECT_DG1, "9000");
    script_add(&script, "00B0000004", "6982");
    assert_fails(ERROR_ACCESS_DENIED, "a CAN needs PACE");
}

START_TEST(long_number_is_tried_with_its_other_check_digit)
{
    prepare(PASSWORD_MRZ, "D23145890735034071279507122",
            joined(hex(bac_example.random), hex(bac_example.random)));
    for (int attempt = 0; attempt < 2; attempt++) {
        if (attempt > 0) {
            script_add(&script, RESET, "");
            script_add(&script, SELECT_MASTER, "6A86");
        }
        script_add(&script, SELECT_CARD_ACCESS, "6A82");
        add_bac();
        end_with(0, "6300");
        script.steps[script.count - 1].command = NULL;
        script_add(&script, SELECT_DG1, "6982");
    }
    assert_fails(ERROR_ACCESS_DENIED, "refused the MRZ");
    ck_assert_str_eq((const char *)terminal.password.text->data, "D23145890735034071279507122");
}

START_TEST(no_randomness)
{
    prepare_pace(_i, NONCE, pace_examples[_i].apdus[NONCE].response);
    draws = cursor_over(SPAN_EMPTY);
    assert_fails(ERROR_FAILED, "OpenSSL");
    prepare_bac(SPAN_EMPTY);
    script.count--;
    assert_fails(ERROR_FAILED, "OpenSSL");
}

static void prepare_fall_back(void)
{
    prepare(PASSWORD_MRZ, bac_example.mrz_information,
            joined(hex(bac_example.random), hex(bac_example.random)));
    add_card_access(&pace_examples[GM_ECDH]);
    script_add(&script, NULL, "6A80");
    script_add(&script, NULL, "6A80");
    script_add(&script, RESET, "");
    add_bac();
}

START_TEST(refused_pace_falls_back_after_a_reset)
{
    prepare_fall_back();
    ck_assert_msg(terminal_open(&terminal, &error), "%s", error.text);
    ck_assert_int_eq(terminal.access, ACCESS_BAC);
    assert_played(script);
    prepare_fall_back();
    end_with(0, "6300");
    script_add(&script, SELECT_DG1, "6982");
    assert_fails(ERROR_ACCESS_DENIED, "refused the MRZ (BAC");
    prepare_fall_back();
    end_with(2, "6982");
    assert_fails(ERROR_PROTOCOL, "broke off PACE");
}

START_TEST(failed_reopening_leaves_nothing_unprotected)
{
    prepare_fall_back();
    script_add(&script, RESET, NULL);
    ck_assert(terminal_open(&terminal, &error) && !terminal_reopen(&terminal, &error));
    struct document_file file = document_file_of(FILE_COM);
    ck_assert_ptr_null(reading_fetch(&terminal, &file, NULL, &error));
    ck_assert_int_eq(error.code, ERROR_INVALID_STATE);
    assert_played(script);
}

// The chip's key stays that of G.2, and ours is counted up until the secret starts with zero.
START_TEST(dh_secret_that_starts_with_zero)
{
    const struct pace_example *example = &pace_examples[GM_DH];
    AUTO_GROUP *group = pace_group_new(0);
    AUTO_SECRET *chip_key = secret_copy(hex(example->chip_public));
    uint8_t key[20] = {0};
    for (bool found = false; !found;) {
        if (++key[19] == 0)
            key[18]++;
        AUTO_SECRET *shared = group->arithmetic->multiply(group, SPAN_OF(key), chip_key);
        found = shared->data[0] == 0;
    }
    prepare_pace(GM_DH, AGREEMENT, example->apdus[AGREEMENT].response);
    script.steps[script.count - 1].command = NULL;
    draws.rest = joined(joined(hex(example->mapping_random), SPAN_OF(key)), draws.rest);
    script_add(&script, RESET, "");
    script_add_all(&script, example->apdus);
    script_add(&script, NULL, NULL);
    assert_fails(ERROR_LINK_LOST, "gone");
    ck_assert_int_eq(terminal.access, ACCESS_PACE_GM);
}

// Each example up to the end of access control, and then BAC.
static bool gain_access(int example)
{
    if (example == PACE_EXAMPLES) {
        prepare_bac(hex(bac_example.random));
    } else {
        prepare_pace(example, TOKEN, pace_examples[example].apdus[TOKEN].response);
        script_add(&script, NULL, NULL);
    }
    if (terminal_open(&terminal, &error) || error.code == ERROR_LINK_LOST)
        return true;
    assert_error(error, ERROR_FAILED, "OpenSSL");
    return false;
}

START_TEST(no_memory_is_not_the_fault_of_the_chip)
{
    fail_each_allocation(gain_access, _i);
}

START_TEST(missing_algorithm_is_not_the_fault_of_a_chip_without_bac)
{
    prepare(PASSWORD_MRZ, bac_example.mrz_information, SPAN_EMPTY);
    add_card_access(&pace_examples[GM_DH]);
    script_add(&script, RESET, "");
    script_add(&script, SELECT_APPLET, "9000");
    script_add(&script, NULL, "6D00");
    ck_assert(EVP_set_default_properties(NULL, "provider=none"));
    assert_fails(ERROR_FAILED, "OpenSSL");
    ck_assert(EVP_set_default_properties(NULL, ""));
}

START_TEST(nonce_of_zero_is_the_fault_of_the_chip)
{
    const struct pace_example *example = &pace_examples[_i];
    uint8_t nonce[16] = {0};
    ck_assert(cbc_encrypt(&cipher_aes128, hex(example->k_pi).data, NULL, SPAN_OF(nonce), nonce));
    prepare_pace(_i, MAPPING, example->apdus[MAPPING].response);
    script.steps[script.count - 2].response =
        as_hex(joined(wrapped(0x7c, wrapped(0x80, SPAN_OF(nonce))), hex("9000")));
    assert_fails(ERROR_PROTOCOL, "gives no generator");
}

Suite *test_suite(void)
{
    scarcity_install();
    Suite *suite = suite_create("access");
    TCase *tests = unit_case(suite);
    tcase_add_checked_fixture(tests, NULL, tear_down);
    tcase_add_loop_test(tests, bad_answer_in_bac, 0, G_N_ELEMENTS(bac_faults));
    tcase_add_test(tests, changed_reflected_or_replayed_proof_in_bac);
    tcase_add_loop_test(tests, bad_answer_in_pace, 0, G_N_ELEMENTS(pace_faults));
    tcase_add_loop_test(tests, key_outside_the_group_or_reflected, 0, PACE_EXAMPLES);
    tcase_add_test(tests, password_of_a_kind_that_the_chip_lacks);
    tcase_add_test(tests, long_number_is_tried_with_its_other_check_digit);
    tcase_add_loop_test(tests, no_randomness, 0, PACE_EXAMPLES);
    tcase_add_test(tests, refused_pace_falls_back_after_a_reset);
    tcase_add_test(tests, failed_reopening_leaves_nothing_unprotected);
    tcase_add_test(tests, dh_secret_that_starts_with_zero);
    tcase_add_loop_test(tests, no_memory_is_not_the_fault_of_the_chip, 0, PACE_EXAMPLES + 1);
    tcase_add_test(tests, missing_algorithm_is_not_the_fault_of_a_chip_without_bac);
    tcase_add_loop_test(tests, nonce_of_zero_is_the_fault_of_the_chip, GM_ECDH, GM_DH + 1);
    return suite;
}
