// Keys from a session's secret, as "nfcsecctl secret --label" derives them.
#include "base/secret.h"
#include "client/bytes.h"
#include "client/error.h"

enum {
    HASH_SIZE = 32,
    LENGTH_MAX = 255 * HASH_SIZE,
    CHECK_DIGITS = 8,
};

static void hmac(const uint8_t key[HASH_SIZE], const struct span *parts, size_t count,
                 uint8_t result[HASH_SIZE])
{
    g_autoptr(GHmac) state = g_hmac_new(G_CHECKSUM_SHA256, key, HASH_SIZE);
    for (size_t i = 0; i < count; i++)
        g_hmac_update(state, parts[i].data, (gssize)parts[i].size);
    g_hmac_get_digest(state, result, &(gsize){HASH_SIZE});
}

static struct span span_of(GBytes *bytes)
{
    return SPAN(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
}

// RFC 5869, 2.2 and 2.3. The library does not link OpenSSL.
static GBytes *expand_secret(struct span secret, struct span info, size_t length)
{
    static const uint8_t no_salt[HASH_SIZE];
    uint8_t extracted[HASH_SIZE], block[HASH_SIZE] = {0};
    WIPE_ON_EXIT(extracted);
    WIPE_ON_EXIT(block);
    hmac(no_salt, &secret, 1, extracted);
    uint8_t *key = g_malloc(length);
    for (size_t done = 0; done < length; done += HASH_SIZE) {
        uint8_t counter = (uint8_t)(done / HASH_SIZE + 1);
        const struct span parts[] = {SPAN(block, done ? HASH_SIZE : 0), info, SPAN(&counter, 1)};
        hmac(extracted, parts, G_N_ELEMENTS(parts), block);
        memcpy(key + done, block, MIN(length - done, (size_t)HASH_SIZE));
    }
    return bytes_take(key, length);
}

/**
 * nfcsec_session_derive_key:
 * @self: a %NFCSEC_SERVICE_SECRET session
 * @label: what the key is for; may be empty
 * @length: 1 to 8160 octets
 * @error: where to put an error
 *
 * Derives a key from the secret by HKDF-SHA256, with no salt and the label as the info. It is the
 * key of `nfcsecctl secret --label --length`. This does not block.
 *
 * Returns: (transfer full): the key, which is wiped when its last reference goes
 */
GBytes *nfcsec_session_derive_key(NfcsecSession *self, const char *label, gsize length,
                                  GError **error)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self) && label, NULL);
    GBytes *secret = nfcsec_session_get_secret(self);
    if (!secret)
        g_propagate_error(
            error, ERROR_NEW(INVALID_STATE,
                             _("the session has no secret; connect with the service \"sse\"")));
    else if (length < 1 || length > LENGTH_MAX)
        g_propagate_error(
            error, ERROR_NEW(INVALID_ARGUMENT,
                             _("no key of that length can be derived; ask for 1 to %d octets"),
                             LENGTH_MAX));
    else
        return expand_secret(span_of(secret), SPAN(label, strlen(label)), length);
    return NULL;
}

/**
 * nfcsec_session_dup_check_value:
 * @self: the session
 * @key: from [method@Nfcsec.Session.derive_key]
 *
 * The fingerprint does not show whether both devices gave the same label and length. This does, and
 * it may be shown.
 *
 * Returns: (transfer full) (nullable): eight hex digits, or %NULL if the session has no secret
 */
char *nfcsec_session_dup_check_value(NfcsecSession *self, GBytes *key)
{
    g_return_val_if_fail(NFCSEC_IS_SESSION(self) && key, NULL);
    GBytes *secret = nfcsec_session_get_secret(self);
    if (!secret)
        return NULL;
    g_autoptr(GChecksum) sum = g_checksum_new(G_CHECKSUM_SHA256);
    g_checksum_update(sum, (const guchar *)"nfcsec-check-1", -1);
    // The secret goes in too, or a short key could be found from the value.
    g_checksum_update(sum, span_of(secret).data, (gssize)span_of(secret).size);
    g_checksum_update(sum, span_of(key).data, (gssize)span_of(key).size);
    return g_strndup(g_checksum_get_string(sum), CHECK_DIGITS);
}
