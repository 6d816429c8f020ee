#include "icao/pace.h"

#include "crypto/compare.h"
#include "crypto/digest.h"
#include "icao/pace-mapping.h"
#include "icao/tlv.h"

enum {
    CLA_CHAINED = 0x10,
    NONCE_MAX = 64,
    COMMAND_DATA_MAX = 320, // a key of 2048 bits in its objects

    TAG_PUBLIC_KEY = 0x7f49,
    TAG_PUBLIC_NUMBER = 0x84,
    TAG_PUBLIC_POINT = 0x86,

    TAG_MECHANISM = 0x80,
    TAG_PASSWORD = 0x83,
    TAG_PARAMETERS = 0x84,

    TAG_AUTHENTICATION = 0x7c,
    TAG_CAM_DATA = 0x8a,
};

// The tag of what the terminal sends in each step. The chip's is the next, or 80 for the nonce.
enum step {
    STEP_NONCE = 0x7f,
    STEP_MAPPING = 0x81,
    STEP_AGREEMENT = 0x83,
    STEP_TOKEN = 0x85,
};

struct run {
    const struct card *card;
    const struct pace_offer *offer;
    const struct password *password;
    const struct random_source *random;
    struct error *error;
    enum pace_result result; // what a failure counts as, unless the step knows better
    struct group *group;
    struct response response;
    struct secret *nonce, *generator, *own_key, *chip_key, *mapping_key;
};

bool pace_password_key(const struct block_cipher *cipher, const struct password *password,
                       uint8_t *key)
{
    struct span text = secret_span(password->text);
    uint8_t digest[SHA1_SIZE];
    WIPE_ON_EXIT(digest);
    if (password->kind == PASSWORD_CAN)
        return icao_derive_key(cipher, text, KEY_FOR_PACE, key);
    return digest_sha1(&text, 1, digest) &&
           icao_derive_key(cipher, SPAN_OF(digest), KEY_FOR_PACE, key);
}

bool pace_token(const struct group *group, const struct pace_offer *offer, const uint8_t *mac_key,
                const struct secret *public_key, uint8_t token[MAC_SIZE])
{
    struct span key = group_export(group, public_key);
    uint32_t tag = group->curve ? TAG_PUBLIC_POINT : TAG_PUBLIC_NUMBER;
    uint8_t octets[COMMAND_DATA_MAX];
    struct writer input = WRITER_ON(octets);
    tlv_write_header(&input, TAG_PUBLIC_KEY,
                     tlv_size(DER_OID, PACE_OID_SIZE) + tlv_size(tag, key.size));
    tlv_write(&input, DER_OID, SPAN_OF(offer->oid));
    tlv_write(&input, tag, key);
    return icao_token_mac(offer->cipher, mac_key, writer_span(&input), token);
}

static bool send_command(struct run *run, const struct apdu *command)
{
    if (card_exchange(run->card, command, &run->response, run->error))
        return true;
    run->result = PACE_FATAL;
    return false;
}

static bool refused(struct run *run)
{
    return CHIP_FAULT(run->error,
                      "the chip broke off PACE with the status %04X; lay the document down again",
                      run->response.status);
}

static bool send_choice(struct run *run, bool name_parameters)
{
    uint8_t octets[COMMAND_DATA_MAX];
    struct writer data = WRITER_ON(octets);
    tlv_write(&data, TAG_MECHANISM, SPAN_OF(run->offer->oid));
    tlv_write(&data, TAG_PASSWORD, OCTETS((uint8_t)run->password->kind));
    if (name_parameters)
        tlv_write(&data, TAG_PARAMETERS, OCTETS(run->offer->parameter_id));
    return send_command(
        run, &(struct apdu){
                 .ins = INS_MANAGE_SECURITY, .p1 = 0xc1, .p2 = 0xa4, .data = writer_span(&data)});
}

// MSE:Set AT. Some chips want the parameters named although they have only one set.
static bool choose(struct run *run)
{
    const uint16_t no_such_password = 0x6a88;
    if (!send_choice(run, run->offer->ambiguous) ||
        (run->response.status != SW_OK && !run->offer->ambiguous && !send_choice(run, true)))
        return false;
    if (run->response.status == no_such_password)
        return FAIL(run->error, ERROR_ACCESS_DENIED,
                    "the chip does not take this kind of password; try the %s",
                    run->password->kind == PASSWORD_CAN ? "MRZ" : "CAN");
    return run->response.status == SW_OK || refused(run);
}

static bool denied(struct run *run)
{
    bool can = run->password->kind == PASSWORD_CAN;
    return FAIL(run->error, ERROR_ACCESS_DENIED,
                "the chip refused the %s (PACE, status %04X); check %s", can ? "CAN" : "MRZ",
                run->response.status,
                can ? "its digits" : "the document number and the dates of birth and expiry");
}

// One GENERAL AUTHENTICATE. `answer` lasts until the next, and is NULL if nothing is expected.
// Further objects in the chip's answer are ignored.
static bool take_step(struct run *run, enum step step, struct span value, struct span *answer)
{
    uint8_t octets[COMMAND_DATA_MAX];
    struct writer data = WRITER_ON(octets);
    tlv_write_header(&data, TAG_AUTHENTICATION,
                     step == STEP_NONCE ? 0 : tlv_size(step, value.size));
    if (step != STEP_NONCE)
        tlv_write(&data, step, value);
    struct apdu command = {
        .cla = step == STEP_TOKEN ? 0 : CLA_CHAINED,
        .ins = INS_GENERAL_AUTHENTICATE,
        .data = writer_span(&data),
        .le = data.size > SHORT_DATA_MAX ? EXTENDED_LE_MAX : SHORT_LE_MAX,
    };
    if (!send_command(run, &command))
        return false;
    if (run->response.status != SW_OK)
        return step == STEP_TOKEN ? denied(run) : refused(run);
    struct span objects;
    return !answer ||
           (tlv_find(secret_span(run->response.data), TAG_AUTHENTICATION, &objects) &&
            tlv_find(objects, step + 1, answer)) ||
           CHIP_FAULT(run->error,
                      "the chip's answer in PACE is malformed; lay the document down again");
}

static bool fetch_nonce(struct run *run)
{
    const struct block_cipher *cipher = run->offer->cipher;
    struct span encrypted;
    if (!take_step(run, STEP_NONCE, SPAN_EMPTY, &encrypted))
        return false;
    if (encrypted.size < cipher->block_size || encrypted.size > NONCE_MAX ||
        encrypted.size % cipher->block_size != 0)
        return CHIP_FAULT(run->error, "the chip's nonce has %zu octets, which PACE does not allow",
                          encrypted.size);
    uint8_t key[BLOCK_KEY_MAX];
    WIPE_ON_EXIT(key);
    run->nonce = secret_new(encrypted.size);
    return (pace_password_key(cipher, run->password, key) &&
            cbc_decrypt(cipher, key, NULL, encrypted, run->nonce->data)) ||
           OPENSSL_FAULT(run->error);
}

// Sends a fresh public key on the current generator, and validates the chip's (9303-11 4.4.1).
static struct secret *swap_keys(struct run *run, enum step step)
{
    const struct group *group = run->group;
    AUTO_SECRET *private_key = group_draw_scalar(group, run->random);
    secret_clear(&run->own_key);
    secret_clear(&run->chip_key);
    if (private_key)
        run->own_key = group->arithmetic->multiply(group, secret_span(private_key), run->generator);
    struct span answer;
    if (!(run->own_key || OPENSSL_FAULT(run->error)) ||
        !take_step(run, step, group_export(group, run->own_key), &answer))
        return NULL;

    run->chip_key = group->arithmetic->import(group, answer);
    if (!run->chip_key && !(group->arithmetic->lacks(group, answer) || OPENSSL_FAULT(run->error)))
        return NULL;
    if (run->chip_key &&
        !equal_in_constant_time(secret_span(run->chip_key), secret_span(run->own_key)))
        return g_steal_pointer(&private_key);
    run->result = PACE_FATAL;
    error_format(run->error, ERROR_PROTOCOL,
                 "the chip sent an invalid public key; distrust the document if this recurs");
    return NULL;
}

static bool map_nonce(struct run *run)
{
    const struct block_cipher *cipher = run->offer->cipher;
    struct span nonce = secret_span(run->nonce);
    if (run->offer->integrated) {
        uint8_t own_nonce[BLOCK_KEY_MAX];
        if (!random_fill(run->random, own_nonce, cipher->key_size))
            return OPENSSL_FAULT(run->error);
        if (!take_step(run, STEP_MAPPING, SPAN(own_nonce, cipher->key_size), NULL))
            return false;
        run->generator = pace_map_integrated(run->group, cipher, nonce, own_nonce);
    } else {
        AUTO_SECRET *private_key = swap_keys(run, STEP_MAPPING);
        if (!private_key)
            return false;
        run->generator = pace_map_generic(run->group, nonce, private_key, run->chip_key);
        run->mapping_key = g_steal_pointer(&run->chip_key);
    }
    if (run->generator)
        return true;
    // A chip could bring about the neutral element in no other way without knowing our secret.
    if (run->offer->integrated ? !pace_integrated_nonce_fits(cipher, nonce)
                               : group_scalar_is_zero(run->group, nonce))
        return CHIP_FAULT(run->error,
                          "the chip's nonce gives no generator; lay the document down again");
    return OPENSSL_FAULT(run->error);
}

static bool agree(struct run *run, struct secure_messaging *sm)
{
    const struct group *group = run->group;
    AUTO_SECRET *private_key = swap_keys(run, STEP_AGREEMENT);
    if (!private_key)
        return false;
    AUTO_SECRET *shared =
        group->arithmetic->multiply(group, secret_span(private_key), run->chip_key);
    if (shared && !group->curve && shared->data[0] == 0) {
        run->result = PACE_AMBIGUOUS;
        return CHIP_FAULT(run->error, "PACE kept giving secrets that start with zero; try again");
    }
    return (shared && sm_start(sm, run->offer->cipher, group_shared_part(group, shared))) ||
           OPENSSL_FAULT(run->error);
}

static bool confirm(struct run *run, const struct secure_messaging *sm)
{
    uint8_t own[MAC_SIZE], expected[MAC_SIZE];
    struct span token;
    if (!pace_token(run->group, run->offer, sm->mac_key, run->chip_key, own) ||
        !pace_token(run->group, run->offer, sm->mac_key, run->own_key, expected))
        return OPENSSL_FAULT(run->error);
    run->result = PACE_FAILED;
    return take_step(run, STEP_TOKEN, SPAN_OF(own), &token) &&
           (equal_in_constant_time(token, SPAN_OF(expected)) ||
            CHIP_FAULT(run->error, "the chip failed to prove that it knows the password; try "
                                   "again, and distrust the document if this recurs"));
}

// From the last answer. A chip that leaves it out is opened all the same.
static bool keep_cam(struct run *run, const struct secure_messaging *sm, struct cam_answer *cam)
{
    struct span objects, encrypted;
    if (!run->offer->with_cam ||
        !tlv_find(secret_span(run->response.data), TAG_AUTHENTICATION, &objects) ||
        !tlv_find(objects, TAG_CAM_DATA, &encrypted))
        return true;
    cam->number = cam_decrypt(sm, encrypted);
    if (!cam->number)
        return OPENSSL_FAULT(run->error);
    cam->parameter_id = run->offer->parameter_id;
    cam->mapping_key = g_steal_pointer(&run->mapping_key);
    return true;
}

enum pace_result pace_run(const struct card *card, const struct pace_offer *offer,
                          const struct password *password, const struct random_source *random,
                          struct secure_messaging *sm, struct cam_answer *cam, struct error *error)
{
    cam_answer_clear(cam);
    AUTO_GROUP *group = pace_group_new(offer->parameter_id);
    struct run run = {card, offer, password, random, error, .result = PACE_REFUSED, .group = group};
    if ((group || OPENSSL_FAULT(error)) && choose(&run) && fetch_nonce(&run) && map_nonce(&run) &&
        agree(&run, sm) && confirm(&run, sm) && keep_cam(&run, sm, cam))
        run.result = PACE_DONE;
    else
        sm_end(sm);
    response_clear(&run.response);
    secret_free(run.nonce);
    secret_free(run.generator);
    secret_free(run.own_key);
    secret_free(run.chip_key);
    secret_free(run.mapping_key);
    return run.result;
}
