#include "cli/pairing.h"

#include "base/cursor.h"
#include "cli/failure.h"
#include "cli/hkdf.h"
#include "crypto/digest.h"

#include <glib/gi18n.h>

#define TEXT(literal) SPAN(literal, sizeof(literal) - 1)
#define MAGIC TEXT("nfcsec-pair")

enum {
    VERSION = 1,
    DIGITS_MODULUS = 1000000,
};

static bool hash(const struct span *parts, size_t count, uint8_t digest[SHA256_SIZE],
                 GError **error)
{
    return digest_sha256(parts, count, digest) ||
           REFUSE(error, "failed", _("OpenSSL cannot do %s; check its configuration"), "SHA-256");
}

bool pairing_commitment(const struct pairing *pairing, uint8_t commitment[PAIRING_VALUE_SIZE],
                        GError **error)
{
    return hash(JOINED(TEXT("nfcsec-pair-1 commit"), pairing->binding, SPAN_OF(pairing->sender)),
                commitment, error);
}

bool pairing_digits(const struct pairing *pairing, char digits[PAIRING_DIGITS_SIZE], GError **error)
{
    uint8_t digest[SHA256_SIZE];
    if (!hash(JOINED(TEXT("nfcsec-pair-1 digits"), pairing->binding, SPAN_OF(pairing->sender),
                     SPAN_OF(pairing->recipient)),
              digest, error))
        return false;
    uint64_t number;
    memcpy(&number, digest, sizeof number);
    g_snprintf(digits, PAIRING_DIGITS_SIZE, "%06u",
               (unsigned)(GUINT64_FROM_BE(number) % DIGITS_MODULUS));
    return true;
}

struct secret *pairing_key(const struct pairing *pairing, GError **error)
{
    uint8_t both[2 * PAIRING_VALUE_SIZE];
    WIPE_ON_EXIT(both);
    struct writer input = WRITER_ON(both);
    writer_put(&input, SPAN_OF(pairing->sender));
    writer_put(&input, SPAN_OF(pairing->recipient));
    return hkdf(writer_span(&input), pairing->binding, TEXT("nfcsec-pair-1 key"),
                PAIRING_VALUE_SIZE, error);
}

struct secret *pairing_write(enum pairing_message type, struct span body)
{
    struct secret *message = secret_new(MAGIC.size + 2 + body.size);
    struct writer writer = {.data = message->data, .capacity = message->size};
    writer_put(&writer, MAGIC);
    writer_u8(&writer, VERSION);
    writer_u8(&writer, (uint8_t)type);
    writer_put(&writer, body);
    return message;
}

bool pairing_read(struct span message, enum pairing_message type, uint8_t *body, size_t size,
                  GError **error)
{
    struct cursor cursor = cursor_over(message);
    uint8_t version;
    if (!cursor_expect(&cursor, MAGIC) || !cursor_u8(&cursor, &version))
        return REFUSE(error, "protocol-error",
                      _("the other device is not pairing, and may be running \"pipe\"; run "
                        "\"nfcsecctl pair\" on both"));
    if (version != VERSION)
        return REFUSE(error, "protocol-error",
                      _("the peer pairs with version %u and this device with version %d; update "
                        "the older nfcsecctl"),
                      version, VERSION);
    return (cursor_expect(&cursor, OCTETS((uint8_t)type)) && cursor_copy(&cursor, body, size) &&
            cursor_at_end(&cursor)) ||
           REFUSE(
               error, "protocol-error",
               _("the peer sent a pairing message that is malformed or out of turn; pair again"));
}

bool pairing_is_opening(struct span message)
{
    uint8_t commitment[PAIRING_VALUE_SIZE];
    return pairing_read(message, PAIRING_COMMIT, commitment, sizeof commitment, NULL);
}
