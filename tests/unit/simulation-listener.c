// Puts the PDUs together from the air. Knowing the plain text, it sees the keystream itself, so a
// repeat shows whichever of key, nonce or counter caused it.
#include "unit/simulation.h"

enum {
    SAMPLE_SIZE = sizeof(gint64) // too long to repeat by chance
};

static void require_fresh(struct simulation *simulation, const uint8_t *octets, const char *what)
{
    REQUIRE(simulation, g_hash_table_add(simulation->used, g_memdup2(octets, SAMPLE_SIZE)), what);
}

static void note_keystream(struct simulation *simulation, const uint8_t *cipher_text,
                           struct span plain)
{
    for (size_t start = 0; start + SAMPLE_SIZE <= plain.size; start += AES_BLOCK) {
        uint8_t keystream[SAMPLE_SIZE];
        for (size_t i = 0; i < SAMPLE_SIZE; i++)
            keystream[i] = cipher_text[start + i] ^ plain.data[start + i];
        require_fresh(simulation, keystream, "a block of keystream was used twice");
    }
}

static void note_enc(struct user *user, struct span payload)
{
    struct enc enc;
    REQUIRE(user->simulation, pdu_parse_enc(payload, &enc), "an ENC is malformed");
    struct sent_message message = {enc.sn, g_bytes_ref(g_queue_peek_head(&user->queued))};
    g_array_append_val(user->sent, message);
    struct span plain;
    plain.data = g_bytes_get_data(message.content, &plain.size);
    REQUIRE(user->simulation, enc.sealed.size == plain.size + TAG_SIZE,
            "a message was sent out of order");
    note_keystream(user->simulation, enc.sealed.data, plain);
}

static void note_handshake(struct user *user, const struct pdu *pdu)
{
    const struct suite *suite = user->entity->machine.run.keying.suite;
    struct span payload = pdu->payload;
    if (pdu->type != PDU_VFY_REQ) {
        const uint8_t *nonce = payload.data + (suite->curve ? payload.size - suite->nonce_size : 0);
        require_fresh(user->simulation, nonce + suite->seed_offset, "a nonce was used twice");
        if (suite->curve)
            require_fresh(user->simulation, payload.data + 1, "a key pair was used twice");
    }
    // PID 4's token follows the two nonces, and starts with them.
    struct span nonces = SPAN(payload.data, 2 * suite->nonce_size);
    if (suite->uses_psak && pdu->type != PDU_ACT_REQ)
        note_keystream(user->simulation, payload.data + nonces.size, nonces);
}

void listen_to(struct user *user, struct span frame)
{
    user->simulation->tally->busy_frames += (frame.data[0] & FRAME_BUSY) != 0;
    if (frame.size == 1)
        return;
    g_byte_array_append(user->pdu, frame.data + 1, (guint)frame.size - 1);
    struct pdu pdu;
    REQUIRE(user->simulation, pdu_parse(SPAN(user->pdu->data, user->pdu->len), &pdu),
            "a PDU is malformed");
    user->head_begun |= pdu.type == PDU_ENC;
    if (frame.data[0] & FRAME_MORE)
        return;
    if (pdu.type == PDU_ENC)
        note_enc(user, pdu.payload);
    else if (pdu.type <= PDU_VFY_REQ)
        note_handshake(user, &pdu);
    g_byte_array_set_size(user->pdu, 0);
}
