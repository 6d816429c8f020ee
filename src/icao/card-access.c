#include "icao/card-access.h"

#include "icao/tlv.h"

// id-PACE, 0.4.0.127.0.7.2.2.4. One arc for the mapping follows, and one for the cipher.
#define PACE_PREFIX OCTETS(0x04, 0x00, 0x7f, 0x00, 0x07, 0x02, 0x02, 0x04)

enum {
    PACE_VERSION = 2,
    PARAMETERS_DH_2048_224 = 1,
    PARAMETERS_DH_2048_256 = 2,
    PARAMETERS_P224 = 10, // its prime is 1 modulo 4, which Integrated Mapping cannot use
};

enum mapping {
    DH_GENERIC = 1,
    ECDH_GENERIC,
    DH_INTEGRATED,
    ECDH_INTEGRATED,
    ECDH_CAM = 6,
};

static const struct parameters {
    const char *name;
    bool curve;
    unsigned strength; // bits
} standardized[PACE_PARAMETER_IDS] = {
    [0] = {"dh_1024_160", false, 80},      [1] = {"dh_2048_224", false, 111},
    [2] = {"dh_2048_256", false, 111},     [8] = {"prime192v1", true, 96},
    [9] = {"brainpoolP192r1", true, 96},   [10] = {"secp224r1", true, 112},
    [11] = {"brainpoolP224r1", true, 112}, [12] = {"prime256v1", true, 128},
    [13] = {"brainpoolP256r1", true, 128}, [14] = {"brainpoolP320r1", true, 160},
    [15] = {"secp384r1", true, 192},       [16] = {"brainpoolP384r1", true, 192},
    [17] = {"brainpoolP512r1", true, 256}, [18] = {"secp521r1", true, 256},
};

// By the OID's last arc, which also ranks them.
static const struct block_cipher *const ciphers[] = {
    NULL, &cipher_3des, &cipher_aes128, &cipher_aes192, &cipher_aes256,
};

const char *pace_group_name(uint8_t parameter_id)
{
    return parameter_id < PACE_PARAMETER_IDS ? standardized[parameter_id].name : NULL;
}

struct group *pace_group_new(uint8_t parameter_id)
{
    if (!pace_group_name(parameter_id))
        return NULL;
    const struct parameters *parameters = &standardized[parameter_id];
    return (parameters->curve ? group_new_curve : group_new_modular)(parameters->name);
}

// False unless it is a PACEInfo that names its parameters.
static bool read_pace_info(struct span entry, struct pace_offer *offer)
{
    struct cursor fields = cursor_over(entry);
    struct span oid, version, parameter_id;
    if (!tlv_expect(&fields, DER_OID, &oid) || oid.size != PACE_OID_SIZE ||
        !cursor_expect(&(struct cursor){oid}, PACE_PREFIX) ||
        !tlv_expect(&fields, DER_INTEGER, &version) || version.size != 1 ||
        version.data[0] != PACE_VERSION || !tlv_expect(&fields, DER_INTEGER, &parameter_id) ||
        parameter_id.size != 1)
        return false;
    uint8_t mapping = oid.data[PACE_OID_SIZE - 2], cipher = oid.data[PACE_OID_SIZE - 1];
    *offer = (struct pace_offer){
        .integrated = mapping == DH_INTEGRATED || mapping == ECDH_INTEGRATED,
        .with_cam = mapping == ECDH_CAM,
        .cipher = cipher < G_N_ELEMENTS(ciphers) ? ciphers[cipher] : NULL,
        .parameter_id = parameter_id.data[0],
    };
    memcpy(offer->oid, oid.data, PACE_OID_SIZE);
    return true;
}

// 0 for one that is invalid or not implemented. One whose group our OpenSSL lacks comes last, so
// that the failure is not taken for a chip without PACE.
static unsigned rank(const struct pace_offer *offer)
{
    uint8_t mapping = offer->oid[PACE_OID_SIZE - 2];
    if (!offer->cipher ||
        (offer->with_cam ? offer->cipher == &cipher_3des
                         : mapping < DH_GENERIC || mapping > ECDH_INTEGRATED) ||
        (offer->integrated && offer->parameter_id == PARAMETERS_P224) ||
        !pace_group_name(offer->parameter_id) ||
        standardized[offer->parameter_id].curve !=
            (mapping != DH_GENERIC && mapping != DH_INTEGRATED))
        return 0;
    AUTO_GROUP *group = pace_group_new(offer->parameter_id);
    if (!group)
        return 1;
    return (unsigned)offer->with_cam << 24 | (unsigned)offer->oid[PACE_OID_SIZE - 1] << 16 |
           standardized[offer->parameter_id].strength << 1 | !offer->integrated;
}

static unsigned kinds_of(const struct pace_offer *offer)
{
    bool long_keys = offer->parameter_id == PARAMETERS_DH_2048_224 ||
                     offer->parameter_id == PARAMETERS_DH_2048_256;
    return (long_keys ? OFFERS_LONG_KEYS : 0U) | (offer->with_cam ? OFFERS_CAM : 0U);
}

bool card_access_choose_without(struct span file, unsigned excluded, struct pace_offer *best)
{
    struct span entries;
    if (!tlv_expect(&(struct cursor){file}, DER_SET, &entries))
        return false;
    unsigned best_rank = 0;
    int first_id = -1;
    bool ambiguous = false;
    struct tlv entry;
    for (struct cursor cursor = cursor_over(entries); tlv_read(&cursor, &entry);) {
        struct pace_offer offer;
        if (entry.tag != DER_SEQUENCE || !read_pace_info(entry.value, &offer))
            continue;
        first_id = first_id < 0 ? offer.parameter_id : first_id;
        ambiguous |= offer.parameter_id != first_id;
        unsigned offer_rank = kinds_of(&offer) & excluded ? 0 : rank(&offer);
        if (offer_rank > best_rank) {
            best_rank = offer_rank;
            *best = offer;
        }
    }
    best->ambiguous = ambiguous;
    return best_rank > 0;
}

bool card_access_choose(struct span file, struct pace_offer *best)
{
    return card_access_choose_without(file, 0, best);
}
