// Key files and pairing messages. Each has one encoding, so what is read must be written the same.
#include "base/text.h"
#include "cli/pairing.h"
#include "crypto/digest.h"
#include "daemon/keys/key-file.h"
#include "fuzz/fuzz.h"

static void read_key_file(struct span file)
{
    struct stored_key key = {0};
    struct error error = {0};
    if (!key_file_read(file, &key, &error)) {
        assert_explained(&error);
        return;
    }
    g_assert_true(key.size >= PSAK_MIN && key.size <= PSAK_MAX);
    uint8_t octets[KEY_FILE_MAX];
    struct writer again = WRITER_ON(octets);
    g_assert_true(key_file_write(&key, &again) && same(writer_span(&again), file));
}

static void read_with_good_checksum(struct span content)
{
    AUTO_SECRET *file = secret_new(content.size + SHA256_SIZE);
    memcpy(file->data, content.data, content.size);
    g_assert_true(digest_sha256(&content, 1, file->data + content.size));
    read_key_file(keep(secret_span(file)));
}

static void read_pairing_message(struct span message, enum pairing_message type)
{
    uint8_t body[PAIRING_VALUE_SIZE];
    size_t size = type == PAIRING_ANSWER ? 1 : sizeof body;
    g_autoptr(GError) error = NULL;
    if (!pairing_read(message, type, body, size, &error)) {
        g_assert_true(error && text_is_printable(error->message));
        return;
    }
    AUTO_SECRET *again = pairing_write(type, SPAN(body, size));
    g_assert_true(!error && same(secret_span(again), message));
}

void fuzz(struct cursor *input)
{
    read_key_file(input->rest);
    read_with_good_checksum(input->rest);
    for (enum pairing_message type = PAIRING_COMMIT; type <= PAIRING_ANSWER; type++)
        read_pairing_message(input->rest, type);
}
