#include "nfcsec/pairing.h"

#include "base/greeting.h"
#include "crypto/compare.h"
#include "crypto/hkdf.h"

#define TEXT(literal) SPAN(literal, sizeof(literal) - 1)
#define MAGIC TEXT(PAIRING_MAGIC)

enum {
    VERSION = 1,
    YES = 1,
    DIGITS_MODULUS = 1000000,
};

static bool openssl_failed(struct error *error)
{
    return FAIL(error, ERROR_FAILED,
                "OpenSSL failed in the pairing; check its installation on this device");
}

static void write_message(enum pairing_message type, struct span body, struct writer *output)
{
    writer_put(output, MAGIC);
    writer_u8(output, VERSION);
    writer_u8(output, (uint8_t)type);
    writer_put(output, body);
}

static bool fail_foreign(struct span message, struct error *error)
{
    const char *command = greeting_command(message);
    return FAIL(error, ERROR_PROTOCOL,
                "the other device is not pairing, and %s \"%s\"; pair on both",
                command ? "runs" : "may be running", command ? command : "pipe");
}

// Demands this type, and a body of exactly `size` octets.
static bool read_message(struct span message, enum pairing_message type, uint8_t *body, size_t size,
                         struct error *error)
{
    struct cursor cursor = cursor_over(message);
    uint8_t version;
    if (!cursor_expect(&cursor, MAGIC) || !cursor_u8(&cursor, &version))
        return fail_foreign(message, error);
    if (version != VERSION)
        return FAIL(error, ERROR_PROTOCOL,
                    "the peer pairs with version %u and this device with version %d; update the "
                    "older one",
                    version, VERSION);
    return (cursor_expect(&cursor, OCTETS((uint8_t)type)) && cursor_copy(&cursor, body, size) &&
            cursor_at_end(&cursor)) ||
           FAIL(error, ERROR_PROTOCOL,
                "the peer sent a pairing message that is malformed or out of turn; pair again");
}

static bool commit(const struct pairing *pairing, uint8_t commitment[PAIRING_VALUE_SIZE])
{
    return digest_sha256(JOINED(TEXT("nfcsec-pair-1 commit"), SPAN_OF(pairing->binding),
                                SPAN_OF(pairing->value[SIDE_A])),
                         commitment);
}

static bool derive(struct pairing *pairing, struct error *error)
{
    struct span both = SPAN(pairing->value, sizeof pairing->value);
    uint8_t digest[SHA256_SIZE];
    if (!digest_sha256(JOINED(TEXT("nfcsec-pair-1 digits"), SPAN_OF(pairing->binding), both),
                       digest) ||
        !hkdf(both, SPAN_OF(pairing->binding), TEXT("nfcsec-pair-1 key"), pairing->key,
              sizeof pairing->key))
        return openssl_failed(error);
    uint64_t number;
    memcpy(&number, digest, sizeof number);
    g_snprintf(pairing->digits, sizeof pairing->digits, "%06u",
               (unsigned)(GUINT64_FROM_BE(number) % DIGITS_MODULUS));
    pairing->awaited = PAIRING_ANSWER;
    return true;
}

bool pairing_start(struct pairing *pairing, enum side own, const uint8_t binding[BINDING_SIZE],
                   const struct random_source *random, struct writer *output, struct error *error)
{
    *pairing = (struct pairing){.awaited = own == SIDE_A ? PAIRING_RANDOM : PAIRING_COMMIT};
    memcpy(pairing->binding, binding, BINDING_SIZE);
    if (!random_fill(random, pairing->value[own], PAIRING_VALUE_SIZE) ||
        (own == SIDE_A && !commit(pairing, pairing->promised)))
        return openssl_failed(error);
    if (own == SIDE_A)
        write_message(PAIRING_COMMIT, SPAN_OF(pairing->promised), output);
    return true;
}

static bool check_reveal(const struct pairing *pairing, struct error *error)
{
    uint8_t found[PAIRING_VALUE_SIZE];
    if (!commit(pairing, found))
        return openssl_failed(error);
    return equal_in_constant_time(SPAN_OF(pairing->promised), SPAN_OF(found)) ||
           FAIL(error, ERROR_PROTOCOL,
                "the peer broke its commitment, so a device may be in the middle; check the "
                "readers before you pair again");
}

static bool receive_answer(struct pairing *pairing, struct span message, struct error *error)
{
    uint8_t answer;
    if (pairing->peer_agrees)
        return true; // its yes cannot be taken back: it may have stored the key
    if (!read_message(message, PAIRING_ANSWER, &answer, 1, error))
        return false;
    pairing->peer_agrees = answer == YES;
    return pairing->peer_agrees ||
           FAIL(error, ERROR_DECLINED,
                "the other side did not confirm the digits, or could not store the key; no key is "
                "stored, so pair again");
}

bool pairing_receive(struct pairing *pairing, struct span message, struct writer *output,
                     struct error *error)
{
    enum pairing_message type = pairing->awaited;
    if (type == PAIRING_ANSWER)
        return receive_answer(pairing, message, error);
    uint8_t *body = type == PAIRING_COMMIT   ? pairing->promised
                    : type == PAIRING_RANDOM ? pairing->value[SIDE_B]
                                             : pairing->value[SIDE_A];
    if (!read_message(message, type, body, PAIRING_VALUE_SIZE, error))
        return false;
    if (type == PAIRING_COMMIT) {
        write_message(PAIRING_RANDOM, SPAN_OF(pairing->value[SIDE_B]), output);
        pairing->awaited = PAIRING_REVEAL;
        return true;
    }
    if (type == PAIRING_REVEAL)
        return check_reveal(pairing, error) && derive(pairing, error);
    write_message(PAIRING_REVEAL, SPAN_OF(pairing->value[SIDE_A]), output);
    return derive(pairing, error);
}

void pairing_write_answer(bool yes, struct writer *output)
{
    write_message(PAIRING_ANSWER, OCTETS(yes ? YES : 0), output);
}
