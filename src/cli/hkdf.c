#include "cli/hkdf.h"

#include "cli/failure.h"

#include <glib/gi18n.h>
#include <openssl/core_names.h>
#include <openssl/kdf.h>
#include <openssl/params.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(EVP_KDF, EVP_KDF_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(EVP_KDF_CTX, EVP_KDF_CTX_free)

static OSSL_PARAM octets_parameter(const char *name, struct span octets)
{
    return OSSL_PARAM_construct_octet_string(name, (void *)octets.data, octets.size);
}

struct secret *hkdf(struct span input, struct span salt, struct span info, size_t size,
                    GError **error)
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
    AUTO_SECRET *output = secret_new(size);
    if (context && EVP_KDF_derive(context, output->data, size, parameters) == 1)
        return g_steal_pointer(&output);
    failure_set(error, "failed", _("OpenSSL cannot do %s; check its configuration"), "HKDF");
    return NULL;
}
