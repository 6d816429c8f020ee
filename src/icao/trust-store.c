#include "icao/trust-store.h"

#include "base/file.h"
#include "base/text.h"
#include "crypto/blame.h"
#include "icao/ldif.h"
#include "icao/tlv.h"

#include <dirent.h>
#include <errno.h>
#include <openssl/pem.h>
#include <sys/stat.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509_CRL, X509_CRL_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(X509_NAME, X509_NAME_free)

enum {
    TAG_UTC_TIME = 0x17,
    TAG_GENERALIZED_TIME = 0x18,
    TAG_FIRST_OPTION = 0xa0,
    OPEN_LENGTH = 0x80,
};

static const char *const master_list_types[] = {"2.23.136.1.1.2", CONTENT_TYPE_DATA, NULL};

struct loader {
    struct trust_store store;
    const certificate_list *enclosed;
    GHashTable *issuers; // the name keys of those
    GHashTable *seen;    // what has been kept, since master lists repeat each other
};

static void note(struct trust_store *store, const char *path, const char *cause)
{
    if (!store->problem[0])
        snprintf(store->problem, sizeof store->problem, "%.170s: %s", path, cause);
}

// With its header.
static bool take_sequence(struct cursor *cursor, struct span *whole)
{
    const uint8_t *start = cursor->rest.data;
    struct span value;
    if (!tlv_expect(cursor, DER_SEQUENCE, &value))
        return false;
    *whole = SPAN(start, (size_t)(cursor->rest.data - start));
    return true;
}

struct outline {
    struct span issuer;
    struct span subject; // NULL data in a revocation list
};

// RFC 5280 4.1 and 5.1. After the issuer, a list has a time where a certificate has two.
static bool skim(struct span object, struct outline *outline)
{
    struct cursor outer, fields;
    struct span algorithm, validity;
    struct tlv field;
    if (!tlv_find(object, DER_SEQUENCE, &outer.rest) ||
        !tlv_expect(&outer, DER_SEQUENCE, &fields.rest))
        return false;
    while (!take_sequence(&fields, &algorithm))
        if (!tlv_read(&fields, &field) ||
            (field.tag != TAG_FIRST_OPTION && field.tag != DER_INTEGER))
            return false;
    if (!take_sequence(&fields, &outline->issuer))
        return false;
    if (take_sequence(&fields, &validity))
        return take_sequence(&fields, &outline->subject);
    return tlv_read(&fields, &field) &&
           (field.tag == TAG_UTC_TIME || field.tag == TAG_GENERALIZED_TIME);
}

static bool is_an_issuer(const struct loader *loader, struct span der)
{
    g_autoptr(X509_NAME) name = d2i_X509_NAME(NULL, &der.data, (long)der.size);
    g_autofree char *key = name ? name_key(name) : NULL;
    return key && g_hash_table_contains(loader->issuers, key);
}

static bool names_an_enclosed(const struct loader *loader, X509_CRL *list)
{
    for (int i = 0; i < sk_X509_num(loader->enclosed); i++)
        if (revocation_list_names(list, sk_X509_value(loader->enclosed, i)))
            return true;
    return false;
}

// Whether to keep it.
static bool admit(struct loader *loader, struct span der)
{
    if (g_hash_table_size(loader->seen) < TRUST_OBJECTS_MAX)
        return g_hash_table_add(loader->seen, g_bytes_new(der.data, der.size));
    loader->store.overfull = true;
    return false;
}

// A CSCA's thousands of signers in ICAO's directory are told by this, without decoding their keys.
static bool may_be_authority(struct span der)
{
    const struct span basic_constraints = OCTETS(DER_OID, 3, 0x55, 0x1d, 0x13);
    return memmem(der.data, der.size, basic_constraints.data, basic_constraints.size) != NULL;
}

static bool add_object(struct loader *loader, struct span der)
{
    struct outline outline = {0};
    if (!skim(der, &outline))
        return false;
    const uint8_t *start = der.data;
    if (!outline.subject.data) {
        g_autoptr(X509_CRL) list = d2i_X509_CRL(NULL, &start, (long)der.size);
        if (!list)
            return false;
        if (names_an_enclosed(loader, list) && admit(loader, der))
            g_ptr_array_add(loader->store.revocation_lists, g_steal_pointer(&list));
        return true;
    }
    bool bears = is_an_issuer(loader, outline.subject) ||
                 (may_be_authority(der) && is_an_issuer(loader, outline.issuer));
    if (!bears || !admit(loader, der))
        return true;
    X509 *certificate = d2i_X509(NULL, &start, (long)der.size);
    if (certificate)
        g_ptr_array_add(loader->store.certificates, certificate);
    return certificate != NULL;
}

// One after another. A bad one does not cost the others, but makes the result false.
static bool add_objects(struct loader *loader, struct span octets)
{
    struct cursor cursor = cursor_over(octets);
    bool whole = octets.size > 0;
    for (struct span object; take_sequence(&cursor, &object);)
        whole &= add_object(loader, object);
    return whole && cursor_at_end(&cursor);
}

// Enters an object whose length is stated, or left open as BER allows.
static bool enter(struct cursor *cursor, uint8_t tag)
{
    struct span value;
    if (!tlv_expect(cursor, tag, &value))
        return cursor_expect(cursor, OCTETS(tag, OPEN_LENGTH));
    *cursor = cursor_over(value);
    return true;
}

// Passes over one. If its length is open, those of its members must be stated.
static bool pass(struct cursor *cursor, uint8_t tag)
{
    struct tlv inner;
    if (!cursor_expect(cursor, OCTETS(tag, OPEN_LENGTH)))
        return tlv_expect(cursor, tag, &inner.value);
    while (!cursor_expect(cursor, OCTETS(0, 0)))
        if (!tlv_read(cursor, &inner))
            return false;
    return true;
}

// RFC 5652 5.2: a bundle is SignedData without content. OpenSSL would decode every key in it.
static bool find_bundle(struct span octets, struct cursor *fields)
{
    const struct span signed_data = OCTETS(DER_OID, 9, 0x2a, 0x86, 0x48, 0x86, 0xf7, 13, 1, 7, 2);
    const size_t empty_content_max = 24; // its type, and at most empty wrappers
    *fields = cursor_over(octets);
    if (!enter(fields, DER_SEQUENCE) || !cursor_expect(fields, signed_data) ||
        !enter(fields, TAG_FIRST_OPTION) || !enter(fields, DER_SEQUENCE) ||
        !pass(fields, DER_INTEGER) || !pass(fields, DER_SET))
        return false;
    size_t before = fields->rest.size;
    return pass(fields, DER_SEQUENCE) && before - fields->rest.size <= empty_content_max;
}

static bool add_bundle(struct loader *loader, struct cursor fields)
{
    bool whole = true, any = false;
    // Certificates, then revocation lists.
    for (int option = 0; option <= 1; option++) {
        uint8_t tag = (uint8_t)(TAG_FIRST_OPTION + option);
        struct cursor members = fields;
        if (!pass(&fields, tag) || !enter(&members, tag))
            continue;
        for (struct span object; take_sequence(&members, &object); any = true)
            whole &= add_object(loader, object);
    }
    return whole && any;
}

static bool add_der(struct loader *loader, struct span octets)
{
    struct cursor bundle;
    if (find_bundle(octets, &bundle))
        return add_bundle(loader, bundle);
    struct span content, fields, certificates;
    g_autoptr(CMS_ContentInfo) list = signed_data_parse(octets, master_list_types, &content);
    if (!list)
        return add_objects(loader, octets);
    struct signature_notes notes = {0};
    if (!signed_data_verify(list, master_list_types, &notes)) {
        if (notes.lacking[0])
            memcpy(loader->store.lacking, notes.lacking, sizeof notes.lacking);
        return false;
    }
    return tlv_find(content, DER_SEQUENCE, &fields) && tlv_find(fields, DER_SET, &certificates) &&
           add_objects(loader, certificates);
}

static bool add_pem_block(struct loader *loader, struct span text)
{
    g_autoptr(BIO) input = BIO_new_mem_buf(text.data, (int)text.size);
    char *label = NULL, *header = NULL;
    uint8_t *der = NULL;
    long size = 0;
    bool added = input && PEM_read_bio(input, &label, &header, &der, &size) &&
                 add_der(loader, SPAN(der, (size_t)size));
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

static bool add_pem_or_der(struct loader *loader, struct span content)
{
    AUTO_SECRET *text = text_decode(content);
    const uint8_t *end = text ? text->data + text->size : NULL;
    const uint8_t *block = text ? next_pem_block(text->data, end) : NULL;
    if (block == end)
        return add_der(loader, content);
    bool whole = true;
    while (block < end) {
        const uint8_t *next = next_pem_block(block + 1, end);
        whole &= add_pem_block(loader, SPAN(block, (size_t)(next - block)));
        block = next;
    }
    return whole;
}

static bool add_ldif(struct loader *loader, struct span content)
{
    struct cursor file = cursor_over(content);
    bool whole = true, any = false;
    for (GBytes *value; (value = ldif_next(&file)); any = true) {
        size_t size;
        const uint8_t *octets = g_bytes_get_data(value, &size);
        whole &= size > 0 && add_der(loader, SPAN(octets, size));
        g_bytes_unref(value);
    }
    return whole && any;
}

static bool add_content(struct loader *loader, struct span content)
{
    // A PEM file may begin with remarks that look like LDIF.
    return (ldif_recognize(content) && add_ldif(loader, content)) ||
           add_pem_or_der(loader, content);
}

static void add_file(struct loader *loader, const char *path)
{
    struct trust_store *store = &loader->store;
    // Opening a pipe would wait for ever.
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode)) {
        note(store, path, "not a regular file");
        return;
    }
    bool too_large = status.st_size > TRUST_FILE_MAX;
    AUTO_SECRET *content = too_large ? NULL : file_read(path, TRUST_FILE_MAX);
    if (!content) {
        note(store, path, too_large ? "larger than 128 MiB" : g_strerror(errno));
        return;
    }
    if (cursor_expect(&(struct cursor){secret_span(content)}, OCTETS('P', 'K', 3, 4))) {
        store->problem[0] = '\0'; // of all the causes, this one most likely hides the CSCA
        note(store, path, "it is a ZIP archive; unpack it into the trust store");
        return;
    }
    openssl_watch();
    bool whole = add_content(loader, secret_span(content));
    // Also if it is whole: a certificate loads without a key that could not be decoded.
    store->lacked_memory |= openssl_lacked_memory();
    if (!whole)
        note(store, path, "damaged, or no certificate, master list or revocation list");
}

static void add_folder(struct loader *loader, const char *folder)
{
    DIR *entries = opendir(folder);
    if (!entries) {
        note(&loader->store, folder, g_strerror(errno));
        return;
    }
    size_t count = 0;
    for (const struct dirent *entry; (entry = readdir(entries));) {
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        if (++count > TRUST_FILES_MAX) {
            note(&loader->store, folder, "more than 8192 files");
            break;
        }
        g_autofree char *path = g_build_filename(folder, entry->d_name, NULL);
        add_file(loader, path);
    }
    closedir(entries);
}

struct trust_store trust_store_load(const char *folder, const certificate_list *enclosed)
{
    g_autoptr(GHashTable) issuers = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GHashTable) seen =
        g_hash_table_new_full(g_bytes_hash, g_bytes_equal, (GDestroyNotify)g_bytes_unref, NULL);
    for (int i = 0; i < sk_X509_num(enclosed); i++)
        g_hash_table_add(issuers, name_key(X509_get_issuer_name(sk_X509_value(enclosed, i))));
    struct loader loader = {.enclosed = enclosed, .issuers = issuers, .seen = seen};
    loader.store.certificates = g_ptr_array_new_with_free_func((GDestroyNotify)X509_free);
    loader.store.revocation_lists = g_ptr_array_new_with_free_func((GDestroyNotify)X509_CRL_free);
    loader.store.lacked_memory = openssl_lacked_memory();
    add_folder(&loader, folder);
    return loader.store;
}

void trust_store_clear(struct trust_store *store)
{
    g_ptr_array_unref(store->certificates);
    g_ptr_array_unref(store->revocation_lists);
}
