// PACE from the chip's side (ICAO 9303-11 4.4).
#include "icao/pace.h"

#include "crypto/compare.h"
#include "icao/pace-mapping.h"
#include "icao/tlv.h"
#include "sim/passport/instructions.h"

enum {
    SET_FOR_AUTHENTICATION = 0xc1a4,
    TAG_PROTOCOL = 0x80,
    TAG_PASSWORD_KIND = 0x83,
    TAG_PARAMETER_ID = 0x84,

    TAG_DYNAMIC_DATA = 0x7c,
    TAG_NONCE = 0x80,
    TAG_TERMINAL_MAPPING,
    TAG_CHIP_MAPPING,
    TAG_TERMINAL_KEY,
    TAG_CHIP_KEY,
    TAG_TERMINAL_TOKEN,
    TAG_CHIP_TOKEN,
    TAG_AUTHORITY,
    TAG_PREVIOUS_AUTHORITY,
    TAG_CAM_DATA = 0x8a,

    USUAL_NONCE = 16,
    LONG_NONCE = 32,
};

struct pace_state {
    const struct pace_offer *offer;
    const struct password *password;
    struct group *group;
    size_t step;
    struct secret *nonce, *generator, *own_key, *terminal_key, *cam_number;
    struct secure_messaging keys;
};

void chip_abandon_pace(struct passport *passport)
{
    g_autofree struct pace_state *pace = g_steal_pointer(&passport->session.pace);
    if (!pace)
        return;
    group_clear(&pace->group);
    secret_free(pace->nonce);
    secret_free(pace->generator);
    secret_free(pace->own_key);
    secret_free(pace->terminal_key);
    secret_free(pace->cam_number);
    sm_end(&pace->keys);
}

// NULL if there is none, or if the chip has several parameter sets and `id` is empty.
static const struct pace_offer *find_offer(const struct profile *profile, struct span oid,
                                           struct span id)
{
    const struct pace_offer *found = NULL;
    for (const struct pace_offer *offer = profile->offers;
         offer < profile->offers + profile->offer_count; offer++) {
        if (id.size == 0 && offer->parameter_id != profile->offers[0].parameter_id)
            return NULL;
        if (equal_in_constant_time(oid, SPAN_OF(offer->oid)) &&
            (id.size == 0 || equal_in_constant_time(id, OCTETS(offer->parameter_id))))
            found = offer;
    }
    return found;
}

uint16_t chip_manage_security(struct passport *passport, const struct apdu *command,
                              struct reply *reply)
{
    struct span oid, kind, id;
    chip_abandon_pace(passport);
    if (passport->profile->offer_count == 0)
        return SW_UNKNOWN_INSTRUCTION;
    if ((command->p1 << 8 | command->p2) != SET_FOR_AUTHENTICATION)
        return SW_WRONG_PARAMETERS;
    if (passport->session.in_applet)
        return SW_CONDITIONS_OF_USE;
    if (!tlv_find(command->data, TAG_PARAMETER_ID, &id))
        id = SPAN_EMPTY;
    if (id.size == 0 && has_quirk(passport, QUIRK_NEEDS_PARAMETER_ID))
        return SW_DATA_INCONSISTENT;
    if (!tlv_find(command->data, TAG_PROTOCOL, &oid) ||
        !tlv_find(command->data, TAG_PASSWORD_KIND, &kind) || kind.size != 1)
        return SW_WRONG_DATA;
    const struct pace_offer *offer = find_offer(passport->profile, oid, id);
    if (!offer)
        return SW_WRONG_DATA;
    if (kind.data[0] != PASSWORD_MRZ && kind.data[0] != PASSWORD_CAN)
        return SW_NO_SUCH_REFERENCE;

    struct group *group = pace_group_new(offer->parameter_id);
    if (!group)
        return SW_INTERNAL_FAULT;
    passport->session.tried_pace = true;
    passport->session.pace = g_new(struct pace_state, 1);
    *passport->session.pace = (struct pace_state){
        .offer = offer,
        .password =
            kind.data[0] == PASSWORD_MRZ ? &passport->contents.mrz : &passport->contents.can,
        .group = group,
    };
    return SW_OK;
}

static bool send_nonce(struct passport *passport, struct span objects, struct reply *reply)
{
    struct pace_state *pace = passport->session.pace;
    const struct block_cipher *cipher = pace->offer->cipher;
    // Integrated Mapping cuts its keys from blocks as long as the nonce.
    bool is_long = has_quirk(passport, QUIRK_LONG_NONCE) ||
                   (pace->offer->integrated && cipher->key_size > USUAL_NONCE);
    uint8_t key[BLOCK_KEY_MAX], encrypted[LONG_NONCE];
    WIPE_ON_EXIT(key);
    pace->nonce = secret_new(is_long ? LONG_NONCE : USUAL_NONCE);
    if (objects.size > 0 || !random_fill(&random_system, pace->nonce->data, pace->nonce->size) ||
        !pace_password_key(cipher, pace->password, key) ||
        !cbc_encrypt(cipher, key, NULL, secret_span(pace->nonce), encrypted))
        return false;
    der_put(reply->data, TAG_NONCE, SPAN(encrypted, pace->nonce->size));
    return true;
}

// Draws a private key. With `for_zero`, one whose product with `base` starts with a zero octet.
static struct secret *draw_key(const struct group *group, bool for_zero, const struct secret *base)
{
    for (;;) {
        AUTO_SECRET *key = group_draw_scalar(group, &random_system);
        AUTO_SECRET *product =
            key && for_zero ? group->arithmetic->multiply(group, secret_span(key), base) : NULL;
        if (!product || group_shared_part(group, product).data[0] == 0)
            return g_steal_pointer(&key);
    }
}

static bool take_key(struct pace_state *pace, struct span objects, uint32_t tag)
{
    struct span key;
    secret_clear(&pace->terminal_key);
    if (tlv_find(objects, tag, &key))
        pace->terminal_key = pace->group->arithmetic->import(pace->group, key);
    return pace->terminal_key != NULL;
}

static bool send_key(struct pace_state *pace, const struct secret *private_key, uint32_t tag,
                     struct reply *reply)
{
    const struct group *group = pace->group;
    secret_clear(&pace->own_key);
    if (private_key)
        pace->own_key =
            group->arithmetic->multiply(group, secret_span(private_key), pace->generator);
    if (pace->own_key)
        der_put(reply->data, tag, group_export(group, pace->own_key));
    return pace->own_key != NULL;
}

// The mapping key divided by the static one (9303-11 4.4.3.5.1).
static struct secret *divide(const struct group *group, const struct secret *dividend,
                             const struct secret *divisor)
{
    g_autoptr(BN_CTX) scratch = BN_CTX_new();
    g_autoptr(BIGNUM) a = secret_number(secret_span(dividend));
    g_autoptr(BIGNUM) b = secret_number(secret_span(divisor));
    g_autoptr(BIGNUM) inverse =
        scratch && b ? BN_mod_inverse(NULL, b, group->order, scratch) : NULL;
    if (!a || !inverse || !BN_mod_mul(a, a, inverse, group->order, scratch))
        return NULL;
    struct secret *quotient = secret_new(dividend->size);
    BN_bn2binpad(a, quotient->data, (int)quotient->size);
    return quotient;
}

static struct secret *draw_mapping_key(struct passport *passport)
{
    struct pace_state *pace = passport->session.pace;
    const struct private_key *own =
        &passport->contents.keyring.mapping[pace->offer - passport->profile->offers];
    for (;;) {
        AUTO_SECRET *key = draw_key(pace->group, has_quirk(passport, QUIRK_ZERO_PUBLIC_KEY), NULL);
        secret_clear(&pace->cam_number);
        if (key && own->scalar && !has_quirk(passport, QUIRK_NO_CAM_DATA))
            pace->cam_number = divide(pace->group, key, own->scalar);
        if (!pace->cam_number || pace->cam_number->data[0] == 0 ||
            !has_quirk(passport, QUIRK_SHORT_CAM_NUMBER))
            return g_steal_pointer(&key);
    }
}

static bool send_cam_number(const struct passport *passport, struct reply *reply)
{
    const struct pace_state *pace = passport->session.pace;
    const struct block_cipher *cipher = pace->offer->cipher;
    size_t skipped = has_quirk(passport, QUIRK_SHORT_CAM_NUMBER);
    AUTO_SECRET *text = icao_pad(
        cipher, JOINED(SPAN(pace->cam_number->data + skipped, pace->cam_number->size - skipped)));
    uint8_t iv[BLOCK_MAX];
    memset(iv, 0xff, sizeof iv);
    if (!cbc_encrypt(cipher, pace->keys.encryption_key, NULL, SPAN_OF(iv), iv) ||
        !cbc_encrypt(cipher, pace->keys.encryption_key, iv, secret_span(text), text->data))
        return false;
    der_put(reply->data, TAG_CAM_DATA, secret_span(text));
    return true;
}

static bool map_nonce(struct passport *passport, struct span objects, struct reply *reply)
{
    struct pace_state *pace = passport->session.pace;
    struct span nonce = secret_span(pace->nonce), terminal_nonce;
    if (pace->offer->integrated) {
        if (!tlv_find(objects, TAG_TERMINAL_MAPPING, &terminal_nonce) ||
            terminal_nonce.size != pace->offer->cipher->key_size)
            return false;
        der_put(reply->data, TAG_CHIP_MAPPING, SPAN_EMPTY);
        pace->generator =
            pace_map_integrated(pace->group, pace->offer->cipher, nonce, terminal_nonce.data);
    } else {
        AUTO_SECRET *key = draw_mapping_key(passport);
        if (!take_key(pace, objects, TAG_TERMINAL_MAPPING) ||
            !send_key(pace, key, TAG_CHIP_MAPPING, reply))
            return false;
        pace->generator = pace_map_generic(pace->group, nonce, key, pace->terminal_key);
    }
    return pace->generator != NULL;
}

static bool agree(struct passport *passport, struct span objects, struct reply *reply)
{
    struct pace_state *pace = passport->session.pace;
    const struct group *group = pace->group;
    if (!take_key(pace, objects, TAG_TERMINAL_KEY))
        return false;
    // With DH a careful terminal starts again, so every other run is left to chance.
    bool zero_secret =
        has_quirk(passport, QUIRK_ZERO_SECRET) && (group->curve || passport->agreements % 2 == 0);
    passport->agreements++;
    AUTO_SECRET *key =
        zero_secret ? draw_key(group, true, pace->terminal_key)
                    : draw_key(group, has_quirk(passport, QUIRK_ZERO_PUBLIC_KEY), pace->generator);
    if (!send_key(pace, key, TAG_CHIP_KEY, reply))
        return false;
    if (has_quirk(passport, QUIRK_INVALID_PUBLIC_KEY))
        reply->data->data[reply->data->len - 1] ^= 1;
    reply->milliseconds = computing_time(passport);

    // Chips disagree on the leading zeros of a DH secret. This one strips them.
    AUTO_SECRET *shared = group->arithmetic->multiply(group, secret_span(key), pace->terminal_key);
    return shared &&
           sm_start(&pace->keys, pace->offer->cipher,
                    group->curve ? group_shared_part(group, shared) : group_export(group, shared));
}

static bool confirm(struct passport *passport, struct span objects, struct reply *reply)
{
    struct pace_state *pace = passport->session.pace;
    uint8_t expected[MAC_SIZE], own[MAC_SIZE];
    struct span token;
    if (has_quirk(passport, QUIRK_BROKEN_PACE) || !tlv_find(objects, TAG_TERMINAL_TOKEN, &token) ||
        !pace_token(pace->group, pace->offer, pace->keys.mac_key, pace->own_key, expected) ||
        !pace_token(pace->group, pace->offer, pace->keys.mac_key, pace->terminal_key, own) ||
        !equal_in_constant_time(token, SPAN_OF(expected)))
        return false;
    der_put(reply->data, TAG_CHIP_TOKEN, SPAN_OF(own));
    if (has_quirk(passport, QUIRK_EXTRA_OBJECTS)) {
        der_put(reply->data, TAG_AUTHORITY, SPAN("UTCVCA00002", 11));
        der_put(reply->data, TAG_PREVIOUS_AUTHORITY, SPAN("UTCVCA00001", 11));
    }
    return !pace->cam_number || send_cam_number(passport, reply);
}

static uint16_t take_step(struct passport *passport, const struct apdu *command,
                          struct reply *reply)
{
    static typeof(confirm) *const steps[] = {send_nonce, map_nonce, agree, confirm};
    struct pace_state *pace = passport->session.pace;
    struct span objects;
    if (!pace)
        return SW_CONDITIONS_OF_USE;
    bool last = pace->step == G_N_ELEMENTS(steps) - 1;
    bool chained = command->cla != 0;
    if (chained == last)
        return SW_CONDITIONS_OF_USE;
    if (!tlv_find(command->data, TAG_DYNAMIC_DATA, &objects))
        return SW_WRONG_DATA;
    if (!steps[pace->step++](passport, objects, reply))
        return last ? SW_AUTHENTICATION_FAILED : SW_WRONG_DATA;
    der_wrap(reply->data, 0, TAG_DYNAMIC_DATA);
    if (reply->data->len > command->le)
        return SW_WRONG_LENGTH;
    if (last) {
        passport->session.sm = pace->keys;
        chip_abandon_pace(passport);
    }
    return SW_OK;
}

uint16_t chip_general_authenticate(struct passport *passport, const struct apdu *command,
                                   struct reply *reply)
{
    uint16_t status = take_step(passport, command, reply);
    if (status != SW_OK) {
        chip_abandon_pace(passport);
        g_byte_array_set_size(reply->data, 0);
    }
    return status;
}
