// A terminal gains access to the simulator's passport and reads a file, while the input changes or
// replaces the chip's answers: EF.CardAccess, PACE, BAC and the first protected ones.
#include "crypto/digest.h"
#include "fuzz/fuzz.h"
#include "icao/opening.h"
#include "icao/reading.h"
#include "sim/passport/passport.h"

enum meddling {
    NONE,
    CHANGE,
    REPLACE,
    CHANGE_UNDER_BAC_MAC,
    LOSE_LINK,
    MEDDLING_COUNT,
};

enum {
    BAC_NONCES = 16,
    BAC_CRYPTOGRAM = 32,
    EXCHANGES_MAX = 1000,
};

struct air {
    struct cursor *input;
    struct passport *passport;
    bool meddled;
    unsigned exchanges;
};

static struct passport *passport_for(uint8_t choice)
{
    static const char *const offers[] = {"gm:aes-128:12", "im:aes-128:12", "gm:3des:0",
                                         "im:aes-192:0",  "gm:aes-256:9",  "im:3des:8"};
    static struct profile profiles[G_N_ELEMENTS(offers)];
    static struct passport *passports[G_N_ELEMENTS(offers)];
    size_t i = choice % G_N_ELEMENTS(offers);
    struct error error;
    if (!passports[i]) {
        g_assert_true(
            profile_parse(&profiles[i], NULL, (char *[]){(char *)offers[i], NULL}, NULL, &error));
        passports[i] = passport_new(&profiles[i], &error);
    }
    g_assert_nonnull(passports[i]);
    return passports[i];
}

// Spoils one of the two nonces in the chip's answer, and mends the MAC.
static void change_under_bac_mac(const struct air *air, uint8_t *answer)
{
    uint8_t digest[SHA1_SIZE], key[BLOCK_KEY_MAX];
    answer[draw_octet(air->input) % BAC_NONCES] ^= 1;
    g_assert_true(digest_sha1(JOINED(secret_span(air->passport->contents.mrz.text)), digest));
    g_assert_true(icao_derive_key(&cipher_3des, SPAN(digest, 16), KEY_FOR_MAC, key));
    g_assert_true(
        icao_mac(&cipher_3des, key, JOINED(SPAN(answer, BAC_CRYPTOGRAM)), answer + BAC_CRYPTOGRAM));
}

static struct secret *transmit(void *context, struct span command, struct error *error)
{
    struct air *air = context;
    g_assert_true(++air->exchanges < EXCHANGES_MAX);
    g_autoptr(GByteArray) answer = g_byte_array_new();
    passport_process(air->passport, command, answer);
    enum meddling meddling = draw_octet(air->input) % MEDDLING_COUNT;
    air->meddled |= meddling != NONE;
    if (meddling == LOSE_LINK) {
        error_format(error, ERROR_LINK_LOST, "the card is gone");
        return NULL;
    }
    if (meddling == CHANGE_UNDER_BAC_MAC && command.data[1] == INS_EXTERNAL_AUTHENTICATE &&
        answer->len > BAC_CRYPTOGRAM + MAC_SIZE)
        change_under_bac_mac(air, answer->data);
    return secret_copy(meddling == CHANGE    ? draw_change(air->input, array_span(answer))
                       : meddling == REPLACE ? draw_piece(air->input)
                                             : array_span(answer));
}

static bool reset(void *context, struct error *error)
{
    passport_reset(((struct air *)context)->passport);
    return true;
}

static bool read_com(struct terminal *terminal, const struct passport *passport,
                     struct error *error)
{
    const struct secure_messaging *ours = &terminal->sm, *chips = &passport->session.sm;
    g_assert_true(terminal_is_secure(terminal) && ours->cipher == chips->cipher);
    g_assert_true(same(SPAN_OF(ours->encryption_key), SPAN_OF(chips->encryption_key)));
    g_assert_true(same(SPAN_OF(ours->counter), SPAN_OF(chips->counter)));

    struct document_file file = document_file_of(FILE_COM);
    AUTO_SECRET *com = reading_fetch(terminal, &file, NULL, error);
    if (com)
        g_assert_true(same(secret_span(com), array_span(passport->contents.files[SHORT_ID_COM])));
    return com != NULL;
}

void fuzz(struct cursor *input)
{
    struct passport *passport = passport_for(draw_octet(input));
    struct air air = {.input = input, .passport = passport};
    uint8_t choice = draw_octet(input) % 4;
    bool by_can = choice > METHOD_BAC;
    const struct password *password = by_can ? &passport->contents.can : &passport->contents.mrz;
    struct terminal terminal = {
        .card = {.transmit = transmit, .reset = reset, .context = &air},
        .random = &random_system,
        .password = {password->kind, secret_copy(secret_span(password->text))},
        .method = by_can ? METHOD_AUTO : choice,
    };
    struct error error = {0};
    bool opened = terminal_open(&terminal, &error);
    if (!opened)
        g_assert_true(all_zero(&terminal.sm, sizeof terminal.sm));
    // Forged answers can pose as a chip without access control, but never as one with it.
    if (opened && terminal.access == ACCESS_FREE) {
        g_assert_true(air.meddled && terminal.method == METHOD_AUTO && !terminal.sm.cipher);
    } else if (!opened || !read_com(&terminal, passport, &error)) {
        g_assert_true(air.meddled);
        assert_explained(&error);
    }
    terminal_close(&terminal);
    passport_reset(passport);
}
