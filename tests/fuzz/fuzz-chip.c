// The keys in DG14, DG15 and EF.CardSecurity, and a chip's proofs of them.
#include "fuzz/fuzz.h"
#include "icao/active-authentication.h"
#include "icao/security-infos.h"

static void try_key(struct span info, const char *hash, struct span signature)
{
    AUTO_PUBLIC_KEY key;
    bool unusable = false, refuted = false;
    if (!public_key_parse(info, &key, &unusable)) {
        g_assert_true(all_zero(&key, sizeof key));
        return;
    }
    g_assert_true(!unusable && !key.modulus != !key.element);
    if (key.group)
        g_assert_false(key.group->arithmetic->lacks(key.group, secret_span(key.element)));
    else
        g_assert_cmpint(BN_num_bits(key.modulus), >=, MODULUS_BITS_MIN);
    // One signature cannot answer two challenges.
    if (!key.group || key.group->curve)
        g_assert_false(aa_verify(&key, hash, OCTETS(1, 1, 1, 1, 1, 1, 1, 1), signature, &refuted) &&
                       aa_verify(&key, hash, OCTETS(2, 2, 2, 2, 2, 2, 2, 2), signature, &refuted));
}

static void read_infos(struct cursor *input)
{
    struct span signature = draw_piece(input), file = draw_rest(input);
    struct security_infos infos;
    security_infos_read(file, &infos);
    g_assert_cmpuint(infos.key_count, <=, CHIP_KEYS_MAX);
    for (const struct chip_key *key = infos.keys; key < infos.keys + infos.key_count; key++) {
        g_assert_true(lies_within(key->info, file) && key->id.size <= KEY_ID_MAX);
        g_assert_true(key->cipher == &cipher_3des || lies_within(key->protocol, file));
        try_key(key->info, infos.signature_hash, signature);
    }
}

static void read_key(struct cursor *input)
{
    struct span signature = draw_piece(input);
    try_key(draw_rest(input), NULL, signature);
}

static void read_cam(struct cursor *input)
{
    struct secure_messaging sm = {.cipher = &cipher_aes128};
    struct span key = draw_piece(input);
    struct cam_answer answer = {13, secret_copy(OCTETS(4)), cam_decrypt(&sm, draw_rest(input))};
    bool refuted = false;
    g_assert_cmpuint(answer.number->size, <, CAM_DATA_MAX);
    g_assert_true(!cam_verify(&answer, key, &refuted) && refuted);
    cam_answer_clear(&answer);
}

static struct secret *give_piece(void *input, struct span command, struct error *error)
{
    return secret_copy(draw_piece(input));
}

static void join_pieces(struct cursor *input)
{
    struct secure_messaging sm = {.cipher = &cipher_aes128};
    struct card card = {.transmit = give_piece, .context = input};
    AUTO_RESPONSE response = {0};
    struct error error;
    g_assert_false(
        sm_exchange(&sm, &card, &(struct apdu){.data = SPAN_EMPTY, .le = 1}, &response, &error));
    assert_explained(&error);
}

void fuzz(struct cursor *input)
{
    static typeof(fuzz) *const parts[] = {read_infos, read_key, read_cam, join_pieces};
    parts[draw_octet(input) % G_N_ELEMENTS(parts)](input);
}
