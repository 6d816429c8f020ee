#include "icao/secure-messaging.h"

#include "crypto/compare.h"
#include "icao/tlv.h"

enum {
    TAG_CRYPTOGRAM_OF_TLV = 0x85, // for odd instructions
    TAG_CRYPTOGRAM = 0x87,
    TAG_MAC = 0x8e,
    TAG_LE = 0x97,
    TAG_STATUS = 0x99,
    PADDING_INDICATOR = 0x01,
    ANSWER_PIECES_MAX = 256,
    PROTECTION_MAX = 64, // more than padding and all objects add to the data
};

#define BROKEN(error, what)                                                                        \
    CHIP_FAULT(error, "the chip " what ", which ends the secure session; open the document again")

bool sm_start(struct secure_messaging *sm, const struct block_cipher *cipher,
              struct span shared_secret)
{
    *sm = (struct secure_messaging){.cipher = cipher};
    return icao_derive_key(cipher, shared_secret, KEY_FOR_ENCRYPTION, sm->encryption_key) &&
           icao_derive_key(cipher, shared_secret, KEY_FOR_MAC, sm->mac_key);
}

void sm_end(struct secure_messaging *sm)
{
    WIPE(*sm);
}

static struct span counter_of(const struct secure_messaging *sm)
{
    return SPAN(sm->counter, sm->cipher->block_size);
}

// Counts one message, and gives its IV: zero for 3DES, the encrypted counter for AES
// (9.8.6, 9.8.7).
static bool next_message(struct secure_messaging *sm, uint8_t iv[BLOCK_MAX])
{
    for (size_t i = sm->cipher->block_size; i > 0 && ++sm->counter[i - 1] == 0;)
        i--;
    memset(iv, 0, BLOCK_MAX);
    return sm->cipher == &cipher_3des ||
           cbc_encrypt(sm->cipher, sm->encryption_key, NULL, counter_of(sm), iv);
}

static bool write_cryptogram(const struct secure_messaging *sm, const uint8_t *iv,
                             const struct apdu *command, struct writer *body)
{
    AUTO_SECRET *padded = icao_pad(sm->cipher, &command->data, 1);
    if (command->ins & 1) {
        tlv_write_header(body, TAG_CRYPTOGRAM_OF_TLV, padded->size);
    } else {
        tlv_write_header(body, TAG_CRYPTOGRAM, 1 + padded->size);
        writer_u8(body, PADDING_INDICATOR);
    }
    return cbc_encrypt(sm->cipher, sm->encryption_key, iv, secret_span(padded),
                       writer_reserve(body, padded->size));
}

// 9303-11 9.8.4
static bool protect(struct secure_messaging *sm, const struct apdu *command, struct writer *body,
                    struct apdu *protected)
{
    uint8_t iv[BLOCK_MAX], mac[MAC_SIZE];
    *protected = *command;
    protected->cla |= CLA_SECURE_MESSAGING;
    if (!next_message(sm, iv) ||
        (command->data.size > 0 && !write_cryptogram(sm, iv, command, body)))
        return false;
    if (command->le > 0) {
        size_t width = command->le > SHORT_LE_MAX ? 2 : 1;
        tlv_write_header(body, TAG_LE, width);
        writer_uint(body, width, (uint32_t)command->le);
    }
    AUTO_SECRET *header = icao_pad(
        sm->cipher, JOINED(OCTETS(protected->cla, protected->ins, protected->p1, protected->p2)));
    if (!icao_mac(sm->cipher, sm->mac_key,
                  JOINED(counter_of(sm), secret_span(header), writer_span(body)), mac))
        return false;
    tlv_write(body, TAG_MAC, SPAN_OF(mac));
    protected->data = writer_span(body);
    protected->le = apdu_is_extended(protected) ? EXTENDED_LE_MAX : SHORT_LE_MAX;
    return true;
}

static bool read_cryptogram(struct cursor *objects, struct span *cryptogram)
{
    if (!tlv_expect(objects, TAG_CRYPTOGRAM, cryptogram))
        return !tlv_expect(objects, TAG_CRYPTOGRAM_OF_TLV, cryptogram) || cryptogram->size > 0;
    struct cursor value = cursor_over(*cryptogram);
    if (!cursor_expect(&value, OCTETS(PADDING_INDICATOR)))
        return false;
    *cryptogram = value.rest;
    return cryptogram->size > 0;
}

// Only the status under the MAC counts; the one outside it is ignored.
static bool unprotect(struct secure_messaging *sm, struct span answer, struct response *response,
                      struct error *error)
{
    struct cursor objects = cursor_over(answer);
    struct span cryptogram = SPAN_EMPTY, status, mac;
    if (!read_cryptogram(&objects, &cryptogram) || !tlv_expect(&objects, TAG_STATUS, &status) ||
        status.size != 2)
        return BROKEN(error, "answered without proper protection");
    struct span covered = SPAN(answer.data, answer.size - objects.rest.size);
    if (!tlv_expect(&objects, TAG_MAC, &mac) || !cursor_at_end(&objects))
        return BROKEN(error, "answered without proper protection");

    uint8_t iv[BLOCK_MAX], expected[MAC_SIZE];
    if (!next_message(sm, iv) ||
        !icao_mac(sm->cipher, sm->mac_key, JOINED(counter_of(sm), covered), expected))
        return OPENSSL_FAULT(error);
    if (!equal_in_constant_time(mac, SPAN_OF(expected)))
        return BROKEN(error, "answered with a wrong MAC");

    AUTO_SECRET *plain = secret_new(cryptogram.size);
    if (cryptogram.size % sm->cipher->block_size != 0)
        return BROKEN(error, "answered with wrong padding");
    if (cryptogram.size > 0 &&
        !cbc_decrypt(sm->cipher, sm->encryption_key, iv, cryptogram, plain->data))
        return OPENSSL_FAULT(error);
    if (cryptogram.size > 0 && !icao_unpad(sm->cipher, plain))
        return BROKEN(error, "answered with wrong padding");
    response->data = g_steal_pointer(&plain);
    response->status = (uint16_t)(status.data[0] << 8 | status.data[1]);
    return true;
}

static bool has_mac(struct span answer)
{
    struct span mac;
    return tlv_find(answer, TAG_MAC, &mac);
}

// Some chips give a long answer in pieces. These are fetched without protection, and count as one
// message. After a whole answer, 61xx is the status of the plain command.
static bool fetch_rest(const struct card *card, struct response *answer, struct error *error)
{
    for (int pieces = 1;
         (answer->status & 0xff00) == SW_MORE_DATA && !has_mac(secret_span(answer->data));
         pieces++) {
        AUTO_RESPONSE piece = {0};
        size_t left = answer->status & 0xff;
        struct apdu command = {.ins = INS_GET_RESPONSE, .le = left > 0 ? left : SHORT_LE_MAX};
        if (!card_exchange(card, &command, &piece, error))
            return false;
        size_t size = answer->data->size + piece.data->size;
        if (piece.data->size == 0 || pieces == ANSWER_PIECES_MAX || size > EXTENDED_LE_MAX)
            return BROKEN(error, "did not finish its answer");
        struct secret *joined = secret_new(size);
        struct writer writer = secret_writer(joined);
        writer_put(&writer, secret_span(answer->data));
        writer_put(&writer, secret_span(piece.data));
        response_clear(answer);
        *answer = (struct response){joined, piece.status};
    }
    return true;
}

static bool exchange(struct secure_messaging *sm, const struct card *card,
                     const struct apdu *command, struct response *response, struct error *error)
{
    AUTO_SECRET *buffer = secret_new(command->data.size + PROTECTION_MAX);
    struct writer body = secret_writer(buffer);
    struct apdu protected;
    AUTO_RESPONSE answer = {0};
    if (!protect(sm, command, &body, &protected))
        return OPENSSL_FAULT(error);
    if (!card_exchange(card, &protected, &answer, error) || !fetch_rest(card, &answer, error))
        return false;
    if (answer.data->size > 0)
        return unprotect(sm, secret_span(answer.data), response, error);
    response->status = answer.status;
    return CHIP_FAULT(error,
                      "the chip answered %04X without protection, which ends the secure session; "
                      "open the document again",
                      answer.status);
}

bool sm_exchange(struct secure_messaging *sm, const struct card *card, const struct apdu *command,
                 struct response *response, struct error *error)
{
    response_clear(response);
    response->status = 0;
    if (!sm->cipher)
        return FAIL(error, ERROR_INVALID_STATE,
                    "the secure session has ended; open the document again");
    if (exchange(sm, card, command, response, error))
        return true;
    sm_end(sm);
    return false;
}
