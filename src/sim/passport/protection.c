#include "sim/passport/protection.h"

#include "crypto/compare.h"
#include "icao/tlv.h"
#include "sim/passport/der.h"

enum {
    TAG_ODD_DATA = 0x85,
    TAG_EVEN_DATA = 0x87,
    TAG_CHECKSUM = 0x8e,
    TAG_EXPECTED_LENGTH = 0x97,
    TAG_STATUS_WORD = 0x99,
};

#define PADDED OCTETS(0x01)

static struct span advance_counter(struct secure_messaging *sm)
{
    unsigned carry = 1;
    for (size_t i = sm->cipher->block_size; i-- > 0; carry >>= 8) {
        carry += sm->counter[i];
        sm->counter[i] = (uint8_t)carry;
    }
    return SPAN(sm->counter, sm->cipher->block_size);
}

static bool run_cipher(const struct secure_messaging *sm, typeof(cbc_encrypt) *direction,
                       struct secret *text)
{
    uint8_t iv[BLOCK_MAX] = {0};
    return (sm->cipher == &cipher_3des ||
            cbc_encrypt(sm->cipher, sm->encryption_key, NULL, SPAN_OF(sm->counter), iv)) &&
           direction(sm->cipher, sm->encryption_key, iv, secret_span(text), text->data);
}

static bool read_expected_length(struct cursor *objects, size_t *le)
{
    struct span value;
    uint32_t number;
    *le = 0;
    if (!tlv_expect(objects, TAG_EXPECTED_LENGTH, &value))
        return true;
    if (value.size < 1 || value.size > 2 ||
        !cursor_uint(&(struct cursor){value}, value.size, &number))
        return false;
    *le = number > 0 ? number : (size_t)1 << 8 * value.size;
    return true;
}

struct secret *protection_remove(struct secure_messaging *sm, struct apdu *command)
{
    bool odd = command->ins & 1;
    struct cursor objects = cursor_over(command->data), cryptogram = cursor_over(SPAN_EMPTY);
    bool has_data = tlv_expect(&objects, odd ? TAG_ODD_DATA : TAG_EVEN_DATA, &cryptogram.rest);
    if ((has_data && !odd && !cursor_expect(&cryptogram, PADDED)) ||
        !read_expected_length(&objects, &command->le))
        return NULL;

    struct span covered = SPAN(command->data.data, command->data.size - objects.rest.size);
    struct span counter = advance_counter(sm), checksum;
    AUTO_SECRET *header =
        icao_pad(sm->cipher, JOINED(OCTETS(command->cla, command->ins, command->p1, command->p2)));
    uint8_t mac[MAC_SIZE];
    if (!tlv_expect(&objects, TAG_CHECKSUM, &checksum) || !cursor_at_end(&objects) ||
        !icao_mac(sm->cipher, sm->mac_key, JOINED(counter, secret_span(header), covered), mac) ||
        !equal_in_constant_time(checksum, SPAN_OF(mac)))
        return NULL;

    AUTO_SECRET *plain = secret_copy(has_data ? cryptogram.rest : SPAN_EMPTY);
    if (has_data && (!run_cipher(sm, cbc_decrypt, plain) || !icao_unpad(sm->cipher, plain)))
        return NULL;
    command->cla &= (uint8_t)~CLA_SECURE_MESSAGING;
    command->data = secret_span(plain);
    return g_steal_pointer(&plain);
}

size_t protection_room(const struct secure_messaging *sm, size_t size)
{
    const size_t data_header = 5;
    size_t left =
        size - data_header - tlv_size(TAG_STATUS_WORD, 2) - tlv_size(TAG_CHECKSUM, MAC_SIZE);
    return left - left % sm->cipher->block_size - 1;
}

bool protection_add(struct secure_messaging *sm, bool odd, GByteArray *data, uint16_t status)
{
    struct span counter = advance_counter(sm);
    if (data->len > 0) {
        AUTO_SECRET *text = icao_pad(sm->cipher, JOINED(array_span(data)));
        if (!run_cipher(sm, cbc_encrypt, text))
            return false;
        g_byte_array_set_size(data, 0);
        array_put(data, odd ? SPAN_EMPTY : PADDED);
        array_put(data, secret_span(text));
        der_wrap(data, 0, odd ? TAG_ODD_DATA : TAG_EVEN_DATA);
    }
    der_put(data, TAG_STATUS_WORD, OCTETS((uint8_t)(status >> 8), (uint8_t)status));
    uint8_t mac[MAC_SIZE];
    if (!icao_mac(sm->cipher, sm->mac_key, JOINED(counter, array_span(data)), mac))
        return false;
    der_put(data, TAG_CHECKSUM, SPAN_OF(mac));
    return true;
}
