// Key files, which must be written as they were read, and pairing messages.
#include "base/greeting.h"
#include "base/text.h"
#include "crypto/digest.h"
#include "daemon/keys/key-file.h"
#include "fuzz/fuzz.h"
#include "nfcsec/pairing.h"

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

static void receive_pairing_message(struct span message, enum pairing_message awaited)
{
    struct pairing pairing = {.awaited = awaited};
    uint8_t octets[PAIRING_MESSAGE_MAX];
    struct writer output = WRITER_ON(octets);
    struct error error;
    if (!pairing_receive(&pairing, message, &output, &error)) {
        g_assert_true(!pairing.peer_agrees && text_is_printable(error.text));
    } else if (pairing.peer_agrees) {
        pairing_write_answer(true, &output);
        g_assert_true(awaited == PAIRING_ANSWER && same(writer_span(&output), message));
    } else {
        g_assert_true(pairing.awaited > awaited);
        g_assert_true((greeting_command(message) != NULL) == (awaited == PAIRING_COMMIT));
    }
}

void fuzz(struct cursor *input)
{
    read_key_file(input->rest);
    read_with_good_checksum(input->rest);
    for (enum pairing_message type = PAIRING_COMMIT; type <= PAIRING_ANSWER; type++)
        receive_pairing_message(input->rest, type);
}
