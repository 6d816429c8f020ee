// The terminal's secure messaging against the simulator's, whose keys also protect wrong answers.
#include "fuzz/fuzz.h"
#include "icao/terminal.h"
#include "sim/passport/der.h"
#include "sim/passport/protection.h"

enum answer {
    HONEST,
    CHANGED,
    WITHOUT_KEYS,
    ANY_OBJECTS, // under a good MAC
    ANY_PADDING, // likewise, and well encrypted
    ANSWER_COUNT,
};

enum verdict {
    MUST_PASS,
    MUST_FAIL,
    MAY_PASS,
};

struct chip {
    struct cursor *input;
    struct secure_messaging sm;
    struct apdu command;
    enum verdict verdict;
    struct span data; // with MUST_PASS, what the terminal must get
};

static struct span count_message(struct secure_messaging *sm)
{
    for (size_t i = sm->cipher->block_size; i-- > 0 && ++sm->counter[i] == 0;)
        continue;
    return SPAN(sm->counter, sm->cipher->block_size);
}

static void put_padded(struct chip *chip, GByteArray *answer)
{
    const struct secure_messaging *sm = &chip->sm;
    size_t block = sm->cipher->block_size;
    AUTO_SECRET *text = secret_new((chip->data.size / block + 1) * block);
    memcpy(text->data, chip->data.data, chip->data.size);
    size_t end = text->size;
    while (end > 0 && text->data[end - 1] == 0)
        end--;
    bool padded = end > text->size - block && text->data[end - 1] == 0x80;
    chip->verdict = padded ? MUST_PASS : MUST_FAIL;
    chip->data.size = padded ? end - 1 : 0;

    uint8_t iv[BLOCK_MAX] = {0};
    g_assert_true(sm->cipher == &cipher_3des ||
                  cbc_encrypt(sm->cipher, sm->encryption_key, NULL, SPAN_OF(sm->counter), iv));
    g_assert_true(cbc_encrypt(sm->cipher, sm->encryption_key, iv, secret_span(text), text->data));
    der_put(answer, 0x85, secret_span(text));
    der_put(answer, 0x99, OCTETS(0x90, 0x00));
}

static void put_under_good_mac(struct chip *chip, enum answer kind, GByteArray *answer)
{
    struct span counter = count_message(&chip->sm);
    chip->verdict = MAY_PASS;
    if (kind == ANY_PADDING)
        put_padded(chip, answer);
    else
        array_put(answer, chip->data);
    uint8_t mac[MAC_SIZE];
    g_assert_true(
        icao_mac(chip->sm.cipher, chip->sm.mac_key, JOINED(counter, array_span(answer)), mac));
    der_put(answer, 0x8e, SPAN_OF(mac));
}

static void check_command(struct chip *chip, struct span octets)
{
    struct apdu command;
    g_assert_true(apdu_parse(octets, &command));
    AUTO_SECRET *data = protection_remove(&chip->sm, &command);
    g_assert_true(data && same(command.data, chip->command.data));
    g_assert_true(command.ins == chip->command.ins && command.le == chip->command.le);
}

static struct secret *transmit(void *context, struct span command, struct error *error)
{
    struct chip *chip = context;
    check_command(chip, command);
    enum answer kind = draw_octet(chip->input) % ANSWER_COUNT;
    chip->data = draw_piece(chip->input);
    if (kind == WITHOUT_KEYS) {
        chip->verdict = MUST_FAIL;
        return secret_copy(chip->data);
    }
    g_autoptr(GByteArray) answer = g_byte_array_new();
    if (kind == ANY_OBJECTS || kind == ANY_PADDING) {
        put_under_good_mac(chip, kind, answer);
    } else {
        array_put(answer, chip->data);
        g_assert_true(protection_add(&chip->sm, chip->command.ins & 1, answer, SW_OK));
        struct span sent = kind == CHANGED ? draw_change(chip->input, array_span(answer))
                                           : keep(array_span(answer));
        chip->verdict = same(sent, array_span(answer)) ? MUST_PASS : MUST_FAIL;
        g_byte_array_set_size(answer, 0);
        array_put(answer, sent);
    }
    array_put_uint(answer, 2, SW_OK);
    return secret_copy(array_span(answer));
}

void fuzz(struct cursor *input)
{
    static const struct block_cipher *const ciphers[] = {&cipher_3des, &cipher_aes128,
                                                         &cipher_aes192, &cipher_aes256};
    struct secure_messaging sm;
    g_assert_true(sm_start(&sm, ciphers[draw_octet(input) % G_N_ELEMENTS(ciphers)], OCTETS(1)));
    memset(sm.counter, draw_octet(input), sm.cipher->block_size);
    struct chip chip = {.input = input, .sm = sm};
    const struct card card = {.transmit = transmit, .context = &chip};

    struct error error = {0};
    while (terminal_parse_command(draw_piece(input), &chip.command, &error)) {
        AUTO_RESPONSE response = {0};
        if (!sm_exchange(&sm, &card, &chip.command, &response, &error)) {
            g_assert_true(chip.verdict != MUST_PASS && !response.data && all_zero(&sm, sizeof sm));
            assert_explained(&error);
            return;
        }
        g_assert_true(chip.verdict != MUST_FAIL && response.data->size <= chip.data.size);
        g_assert_true(same(SPAN_OF(sm.counter), SPAN_OF(chip.sm.counter)));
        if (chip.verdict == MUST_PASS)
            g_assert_true(response.status == SW_OK && same(secret_span(response.data), chip.data));
    }
}
