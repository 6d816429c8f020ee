#include "crypto/hkdf.h"

#include <glib.h>
#include <openssl/core_names.h>
#include <openssl/kdf.h>
#include <openssl/params.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(EVP_KDF, EVP_KDF_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(EVP_KDF_CTX, EVP_KDF_CTX_free)

static OSSL_PARAM octets_parameter(const char *name, struct span octets)
{
    return OSSL_PARAM_construct_octet_string(name, (void *)octets.data, octets.size);
}

bool hkdf(struct span input, struct span salt, struct span info, uint8_t *output, size_t size)
{
    const OSSL_PARAM parameters[] = {
        OSSL_PARAM_construct_utf8_string(OSSL_KDF_PARAM_DIGEST, (char[]){"SHA256"}, 0),
        octets_parameter(OSSL_KDF_PARAM_KEY, input),
        octets_parameter(OSSL_KDF_PARAM_SALT, salt),
        octets_parameter(OSSL_KDF_PARAM_INFO, info),
        OSSL_PARAM_construct_end(),
    };
    g_autoptr(EVP_KDF) kdf = EVP_KDF_fetch(NULL, OSSL_KDF_NAME_HKDF, NULL);
    g_autoptr(EVP_KDF_CTX) context = kdf ? EVP_KDF_CTX_new(kdf) : NULL;
    return context && EVP_KDF_derive(context, output, size, parameters) == 1;
}
