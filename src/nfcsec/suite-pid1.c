// PID 1 (13157-2): ECDH on P-192, AES-XCBC, AES-CTR.
#include "nfcsec/ecdh-handshake.h"

enum {
    PUBLIC_KEY_SIZE = 25,
    NONCE_SIZE = 12,
};

// 13157-2 9.5.1 and 12.1. Each direction has its own, or both would use one keystream.
static bool derive_counter(struct keying *keying, enum side from)
{
    return aes_xcbc(keying->keys.mk,
                    JOINED(SPAN_OF(keying->channel.ki), keying_nonce(keying, from),
                           keying_nonce(keying, other_side(from)), OCTETS(4)),
                    keying->channel.counter[from]);
}

// 13157-2 9.2.2
static bool start_channel(struct keying *keying)
{
    return keying_expand(keying, keying->keys.skeyseed, SPAN_OF(keying->keys.k), ECDH_IDS(keying),
                         3, keying->channel.ki) &&
           derive_counter(keying, SIDE_A) && derive_counter(keying, SIDE_B);
}

// 13157-2 9.6.1
static bool data_mac(const struct keying *keying, uint32_t sn, struct span cipher_text,
                     uint8_t mac[TAG_SIZE])
{
    uint8_t fields[6];
    struct writer header = WRITER_ON(fields);
    writer_uint(&header, 3, sn);
    writer_uint(&header, 3, (uint32_t)cipher_text.size);
    return keying_tag(keying, keying->channel.ki, JOINED(SPAN_OF(fields), cipher_text), mac);
}

// 13157-2 12.2.1
static bool seal_enc(struct keying *keying, uint32_t sn, struct span message, struct writer *pdu)
{
    uint8_t *cipher_text = writer_reserve(pdu, message.size);
    return aes_ctr(keying->keys.k, keying->channel.counter[keying->own], message, cipher_text) &&
           data_mac(keying, sn, SPAN(cipher_text, message.size), writer_reserve(pdu, TAG_SIZE));
}

// 13157-2 12.2.2
static bool open_enc(struct keying *keying, const struct enc *enc, uint8_t *message, bool *refuted)
{
    struct cursor sealed = cursor_over(enc->sealed);
    struct span cipher_text;
    uint8_t mac[TAG_SIZE];
    return cursor_take(&sealed, enc->sealed.size - TAG_SIZE, &cipher_text) &&
           data_mac(keying, enc->sn, cipher_text, mac) &&
           keying_expect_tag(&sealed, mac, refuted) &&
           aes_ctr(keying->keys.k, keying->channel.counter[other_side(keying->own)], cipher_text,
                   message);
}

const struct suite suite_pid1 = {
    .pid = 1,
    .curve = &ecdh_p192,
    .prf = aes_xcbc,
    .nonce_size = NONCE_SIZE,
    .seed_offset = 0,
    .steps = ECDH_HANDSHAKE_STEPS(PUBLIC_KEY_SIZE + NONCE_SIZE),
    .start_channel = start_channel,
    .seal = seal_enc,
    .open = open_enc,
};
