#include "icao/trust-store.h"

#include "base/file.h"
#include "base/text.h"
#include "crypto/blame.h"
#include "icao/tlv.h"

#include <dirent.h>
#include <errno.h>
#include <openssl/pem.h>

static const char *const master_list_types[] = {"2.23.136.1.1.2", NULL};

static void note(struct trust_store *store, const char *path, const char *cause)
{
    if (!store->problem[0])
        snprintf(store->problem, sizeof store->problem, "%.170s: %s", path, cause);
}

static bool is_full(const struct trust_store *store)
{
    return sk_X509_num(store->certificates) >= TRUST_CERTIFICATES_MAX;
}

// One after another. A bad one does not cost the others, but makes the result false.
static bool add_certificates(struct trust_store *store, struct span octets)
{
    struct cursor cursor = cursor_over(octets);
    bool whole = octets.size > 0;
    while (!cursor_at_end(&cursor)) {
        const uint8_t *start = cursor.rest.data;
        struct span fields;
        if (is_full(store) || !tlv_expect(&cursor, DER_SEQUENCE, &fields))
            return false;
        X509 *certificate = d2i_X509(NULL, &start, cursor.rest.data - start);
        if (!certificate || !sk_X509_push(store->certificates, certificate)) {
            X509_free(certificate);
            whole = false;
        }
    }
    return whole;
}

static bool add_der(struct trust_store *store, struct span octets)
{
    struct span content, fields, certificates;
    g_autoptr(CMS_ContentInfo) list = signed_data_parse(octets, master_list_types, &content);
    if (!list)
        return add_certificates(store, octets);
    if (!signed_data_is_intact(list)) {
        store->openssl_failed |= signed_data_is_unsupported(list);
        return false;
    }
    return tlv_find(content, DER_SEQUENCE, &fields) && tlv_find(fields, DER_SET, &certificates) &&
           add_certificates(store, certificates);
}

static bool add_pem_block(struct trust_store *store, struct span text)
{
    g_autoptr(BIO) input = BIO_new_mem_buf(text.data, (int)text.size);
    char *label = NULL, *header = NULL;
    uint8_t *der = NULL;
    long size = 0;
    bool added = input && PEM_read_bio(input, &label, &header, &der, &size) &&
                 add_der(store, SPAN(der, (size_t)size));
    OPENSSL_free(label);
    OPENSSL_free(header);
    OPENSSL_clear_free(der, (size_t)size);
    return added;
}

static const uint8_t *next_pem_block(const uint8_t *from, const uint8_t *end)
{
    static const char mark[] = "-----BEGIN ";
    const uint8_t *found = memmem(from, (size_t)(end - from), mark, strlen(mark));
    return found ? found : end;
}

static bool add_content(struct trust_store *store, struct span content)
{
    AUTO_SECRET *text = text_decode(content);
    const uint8_t *end = text ? text->data + text->size : NULL;
    const uint8_t *block = text ? next_pem_block(text->data, end) : NULL;
    if (block == end)
        return add_der(store, content);
    bool whole = true;
    while (block < end) {
        const uint8_t *next = next_pem_block(block + 1, end);
        whole &= add_pem_block(store, SPAN(block, (size_t)(next - block)));
        block = next;
    }
    return whole;
}

static void add_file(struct trust_store *store, const char *path)
{
    // Opening a pipe would wait for ever.
    if (!g_file_test(path, G_FILE_TEST_IS_REGULAR)) {
        note(store, path, "not a regular file");
        return;
    }
    AUTO_SECRET *content = file_read(path, TRUST_FILE_MAX);
    if (!content) {
        note(store, path, errno == EFBIG ? "larger than 16 MiB" : g_strerror(errno));
        return;
    }
    openssl_watch();
    bool whole = add_content(store, secret_span(content));
    // Also if it is whole: a certificate loads without a key that could not be decoded.
    store->openssl_failed |= openssl_lacked_memory();
    if (!whole)
        note(store, path,
             is_full(store) ? "past the limit of 16384 certificates"
                            : "damaged, or no certificate or master list");
}

struct trust_store trust_store_load(const char *folder)
{
    struct trust_store store = {.certificates = sk_X509_new_null()};
    store.openssl_failed = !store.certificates;
    DIR *entries = opendir(folder);
    if (!entries) {
        note(&store, folder, g_strerror(errno));
        return store;
    }
    size_t count = 0;
    for (const struct dirent *entry; (entry = readdir(entries));) {
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        if (++count > TRUST_FILES_MAX) {
            note(&store, folder, "more than 8192 files");
            break;
        }
        g_autofree char *path = g_build_filename(folder, entry->d_name, NULL);
        add_file(&store, path);
    }
    closedir(entries);
    return store;
}
