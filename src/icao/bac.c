#include "icao/bac.h"

#include "crypto/blame.h"
#include "crypto/compare.h"
#include "crypto/digest.h"

enum {
    NONCE_SIZE = 8,
    SEED_SIZE = 16,
};

// What each side encrypts for the other.
struct contribution {
    uint8_t own_nonce[NONCE_SIZE];
    uint8_t other_nonce[NONCE_SIZE];
    uint8_t seed[SEED_SIZE];
};

enum {
    SEALED_SIZE = sizeof(struct contribution) + MAC_SIZE
};

struct bac {
    struct secure_messaging access; // only its two keys are used
    struct contribution terminal, chip;
};

// 9303-11 9.7.2
static bool derive_access_keys(struct bac *bac, struct span mrz_information)
{
    uint8_t digest[SHA1_SIZE];
    WIPE_ON_EXIT(digest);
    return digest_sha1(&mrz_information, 1, digest) &&
           sm_start(&bac->access, &cipher_3des, SPAN(digest, SEED_SIZE));
}

static bool seal(const struct bac *bac, uint8_t sealed[SEALED_SIZE])
{
    size_t size = sizeof bac->terminal;
    return cbc_encrypt(&cipher_3des, bac->access.encryption_key, NULL, SPAN(&bac->terminal, size),
                       sealed) &&
           icao_mac(&cipher_3des, bac->access.mac_key, JOINED(SPAN(sealed, size)), sealed + size);
}

static bool open_answer(struct bac *bac, struct span sealed, bool *refuted)
{
    struct cursor cursor = cursor_over(sealed);
    struct span cryptogram;
    uint8_t mac[MAC_SIZE];
    return holds(cursor_take(&cursor, sizeof bac->chip, &cryptogram), refuted) &&
           icao_mac(&cipher_3des, bac->access.mac_key, &cryptogram, 1, mac) &&
           holds(equal_in_constant_time(cursor.rest, SPAN_OF(mac)), refuted) &&
           cbc_decrypt(&cipher_3des, bac->access.encryption_key, NULL, cryptogram,
                       (uint8_t *)&bac->chip) &&
           holds(equal_in_constant_time(SPAN_OF(bac->chip.other_nonce),
                                        SPAN_OF(bac->terminal.own_nonce)) &&
                     equal_in_constant_time(SPAN_OF(bac->chip.own_nonce),
                                            SPAN_OF(bac->terminal.other_nonce)),
                 refuted);
}

// 9303-11 9.7.4 and 9.8.6.3
static bool start_session(struct bac *bac, struct secure_messaging *sm)
{
    for (size_t i = 0; i < SEED_SIZE; i++)
        bac->terminal.seed[i] ^= bac->chip.seed[i];
    if (!sm_start(sm, &cipher_3des, SPAN_OF(bac->terminal.seed)))
        return false;
    const size_t half = NONCE_SIZE / 2;
    memcpy(sm->counter, bac->chip.own_nonce + half, half);
    memcpy(sm->counter + half, bac->terminal.own_nonce + half, half);
    return true;
}

bool bac_run(const struct card *card, struct span mrz_information,
             const struct random_source *random, struct secure_messaging *sm, struct error *error)
{
    AUTO_RESPONSE response = {0};
    if (!card_exchange(card, &(struct apdu){.ins = INS_GET_CHALLENGE, .le = NONCE_SIZE}, &response,
                       error))
        return false;
    if (response.status != SW_OK)
        return FAIL(error, ERROR_ACCESS_DENIED,
                    "the chip does not offer BAC (status %04X); if it is a passport, use PACE",
                    response.status);
    if (response.data->size != NONCE_SIZE)
        return CHIP_FAULT(error, "the chip's challenge has a wrong length; is it a passport?");

    struct bac bac = {0};
    WIPE_ON_EXIT(bac);
    uint8_t sealed[SEALED_SIZE];
    memcpy(bac.terminal.other_nonce, response.data->data, NONCE_SIZE);
    if (!random_fill(random, bac.terminal.own_nonce, NONCE_SIZE) ||
        !random_fill(random, bac.terminal.seed, SEED_SIZE) ||
        !derive_access_keys(&bac, mrz_information) || !seal(&bac, sealed))
        return OPENSSL_FAULT(error);

    struct apdu authenticate = {
        .ins = INS_EXTERNAL_AUTHENTICATE,
        .data = SPAN_OF(sealed),
        .le = SEALED_SIZE,
    };
    if (!card_exchange(card, &authenticate, &response, error))
        return false;
    if (response.status != SW_OK)
        return FAIL(error, ERROR_ACCESS_DENIED,
                    "the chip refused the MRZ (BAC, status %04X); check the document number and "
                    "the dates of birth and expiry",
                    response.status);
    bool refuted = false;
    if (open_answer(&bac, secret_span(response.data), &refuted) && start_session(&bac, sm))
        return true;
    if (refuted)
        return CHIP_FAULT(error, "the chip failed to prove that it knows the MRZ; try again, and "
                                 "distrust the document if this recurs");
    return OPENSSL_FAULT(error);
}
