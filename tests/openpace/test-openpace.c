// Our terminal against an implementation of PACE and secure messaging that others wrote.
#include "chip.h"
#include "icao/mrz.h"
#include "icao/opening.h"
#include "icao/reading.h"
#include "unit/fixture.h"
#include "unit/scripted-card.h"

#define CAN "500540"
#define ZONE                                                                                       \
    "I<UTOD231458907<<<<<<<<<<<<<<<"                                                               \
    "7408122F1204159UTO<<<<<<<<<<<6"                                                               \
    "ERIKSSON<<ANNA<MARIA<<<<<<<<<<"

static const uint8_t parameter_ids[] = {0, 1, 2, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18};
static const struct block_cipher *const ciphers[] = {&cipher_3des, &cipher_aes128, &cipher_aes192,
                                                     &cipher_aes256};

enum {
    CIPHERS = G_N_ELEMENTS(ciphers),
    BRAINPOOL_256 = 13,
};

static struct chip chip_with(uint8_t parameter_id, int cipher, size_t file_size)
{
    uint8_t mapping = parameter_id <= 2 ? 1 : 2;
    return (struct chip){
        .card_access = joined(hex("3114 3012 060A 04007F0007020204"),
                              OCTETS(mapping, (uint8_t)(cipher + 1), 2, 1, 2, 2, 1, parameter_id)),
        .password = CAN,
        .file = wrapped(0x75, pattern(file_size, 1)),
    };
}

static struct terminal terminal_for(struct chip *chip, const char *text)
{
    struct error error;
    return (struct terminal){
        .card = chip_start(chip),
        .random = &random_system,
        .method = METHOD_PACE,
        .password = chip->by_mrz
                        ? (struct password){PASSWORD_MRZ, mrz_information_from_text(text, &error)}
                        : (struct password){PASSWORD_CAN, can_from_text(text, &error)},
    };
}

static void assert_session(struct chip *chip, int cipher, size_t echo_size)
{
    struct error error;
    struct terminal terminal = terminal_for(chip, chip->password);
    ck_assert_msg(terminal_open(&terminal, &error), "%s", error.text);
    ck_assert_int_eq(terminal.access, ACCESS_PACE_GM);
    ck_assert_ptr_eq(terminal.sm.cipher, ciphers[cipher]);

    struct document_file file = document_file_of(FILE_DG1 + 1);
    AUTO_SECRET *content = reading_fetch(&terminal, &file, NULL, &error);
    ck_assert_msg(content, "%s", error.text);
    assert_octets(secret_span(content), chip->file);

    struct apdu echo = {.ins = 0x88, .data = pattern(echo_size, 2), .le = echo_size};
    AUTO_SECRET *response = terminal_transmit(&terminal, &echo, &error);
    ck_assert_msg(response, "%s", error.text);
    assert_octets(secret_span(response), joined(echo.data, hex("9000")));
    terminal_close(&terminal);
    chip_stop(chip);
}

START_TEST(each_cipher_on_each_parameter_set)
{
    struct chip chip = chip_with(parameter_ids[_i / CIPHERS], _i % CIPHERS, 500);
    assert_session(&chip, _i % CIPHERS, 16);
}

START_TEST(mrz_odd_instructions_and_extended_lengths)
{
    struct chip chip = chip_with(BRAINPOOL_256, _i, 40000);
    chip.by_mrz = true;
    chip.password = ZONE;
    assert_session(&chip, _i, 1000);
}

START_TEST(wrong_can)
{
    struct chip chip = chip_with(BRAINPOOL_256, _i, 0);
    struct terminal terminal = terminal_for(&chip, "500541");
    struct error error;
    ck_assert(!terminal_open(&terminal, &error));
    assert_error(error, ERROR_ACCESS_DENIED, "refused the CAN");
    terminal_close(&terminal);
    chip_stop(&chip);
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("openpace");
    TCase *tests = unit_case(suite);
    tcase_add_loop_test(tests, each_cipher_on_each_parameter_set, 0,
                        CIPHERS * G_N_ELEMENTS(parameter_ids));
    tcase_add_loop_test(tests, mrz_odd_instructions_and_extended_lengths, 0, CIPHERS);
    tcase_add_loop_test(tests, wrong_can, 0, CIPHERS);
    return suite;
}
