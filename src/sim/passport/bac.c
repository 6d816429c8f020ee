// Basic Access Control from the chip's side (ICAO 9303-11 4.3).
#include "crypto/compare.h"
#include "crypto/digest.h"
#include "sim/passport/instructions.h"

#define KEYING_SIZE 16

struct token {
    uint8_t sender_nonce[CHALLENGE_SIZE];
    uint8_t recipient_nonce[CHALLENGE_SIZE];
    uint8_t keying[KEYING_SIZE];
};

uint16_t chip_get_challenge(struct passport *passport, const struct apdu *command,
                            struct reply *reply)
{
    struct passport_session *session = &passport->session;
    if (command->le != CHALLENGE_SIZE)
        return SW_WRONG_LENGTH;
    session->challenged = random_fill(&random_system, session->challenge, CHALLENGE_SIZE);
    if (!session->challenged)
        return SW_INTERNAL_FAULT;
    array_put(reply->data, SPAN_OF(session->challenge));
    return SW_OK;
}

static bool open_token(const struct secure_messaging *keys, struct span sealed, struct token *token)
{
    struct span cryptogram = SPAN(sealed.data, sizeof(*token));
    uint8_t mac[MAC_SIZE];
    return icao_mac(&cipher_3des, keys->mac_key, &cryptogram, 1, mac) &&
           equal_in_constant_time(SPAN(sealed.data + sizeof(*token), MAC_SIZE), SPAN_OF(mac)) &&
           cbc_decrypt(&cipher_3des, keys->encryption_key, NULL, cryptogram, (uint8_t *)token);
}

static bool seal_token(const struct secure_messaging *keys, const struct token *token,
                       GByteArray *sealed)
{
    uint8_t cryptogram[sizeof(*token)], mac[MAC_SIZE];
    if (!cbc_encrypt(&cipher_3des, keys->encryption_key, NULL, SPAN(token, sizeof(*token)),
                     cryptogram) ||
        !icao_mac(&cipher_3des, keys->mac_key, JOINED(SPAN_OF(cryptogram)), mac))
        return false;
    array_put(sealed, SPAN_OF(cryptogram));
    array_put(sealed, SPAN_OF(mac));
    return true;
}

static uint16_t authenticate(struct passport *passport, struct span sealed, struct reply *reply)
{
    struct passport_session *session = &passport->session;
    uint8_t digest[SHA1_SIZE];
    struct secure_messaging keys;
    struct token terminal, own;
    WIPE_ON_EXIT(digest);
    WIPE_ON_EXIT(keys);
    WIPE_ON_EXIT(terminal);
    WIPE_ON_EXIT(own);
    if (!digest_sha1(JOINED(secret_span(passport->contents.mrz.text)), digest) ||
        !sm_start(&keys, &cipher_3des, SPAN(digest, KEYING_SIZE)) ||
        !random_fill(&random_system, own.keying, KEYING_SIZE))
        return SW_INTERNAL_FAULT;
    if (!open_token(&keys, sealed, &terminal) ||
        !equal_in_constant_time(SPAN_OF(terminal.recipient_nonce), SPAN_OF(session->challenge)))
        return SW_AUTHENTICATION_FAILED;

    memcpy(own.sender_nonce, session->challenge, CHALLENGE_SIZE);
    memcpy(own.recipient_nonce, terminal.sender_nonce, CHALLENGE_SIZE);
    for (size_t i = 0; i < KEYING_SIZE; i++)
        terminal.keying[i] ^= own.keying[i];
    if (!sm_start(&session->sm, &cipher_3des, SPAN_OF(terminal.keying)) ||
        !seal_token(&keys, &own, reply->data))
        return SW_INTERNAL_FAULT;
    struct writer counter = WRITER_ON(session->sm.counter);
    writer_put(&counter, SPAN(own.sender_nonce + CHALLENGE_SIZE / 2, CHALLENGE_SIZE / 2));
    writer_put(&counter, SPAN(own.recipient_nonce + CHALLENGE_SIZE / 2, CHALLENGE_SIZE / 2));
    return SW_OK;
}

uint16_t chip_external_authenticate(struct passport *passport, const struct apdu *command,
                                    struct reply *reply)
{
    struct passport_session *session = &passport->session;
    bool challenged = session->challenged;
    session->challenged = false;
    if (!challenged || !session->in_applet || has_quirk(passport, QUIRK_PACE_ONLY) ||
        (session->tried_pace && has_quirk(passport, QUIRK_NO_BAC_AFTER_PACE)))
        return SW_CONDITIONS_OF_USE;
    if (command->data.size != sizeof(struct token) + MAC_SIZE)
        return SW_WRONG_LENGTH;
    reply->milliseconds = computing_time(passport);
    return authenticate(passport, command->data, reply);
}
