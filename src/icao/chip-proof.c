#include "icao/chip-proof.h"

#include "crypto/compare.h"
#include "icao/active-authentication.h"
#include "icao/chip-authentication.h"
#include "icao/tlv.h"

enum {
    TAG_DG14 = 0x6e,
    TAG_DG15 = 0x6f,
};

enum outcome {
    NOT_OFFERED,
    PROVEN,
    REFUTED,
    UNDECIDED, // with an error
};

struct check {
    struct terminal *terminal;
    const struct signed_keys *keys;
    struct security_infos dg14;
    struct error *error;
    bool too_long; // a key was passed over for the reader's sake
};

static enum outcome own_failure(struct check *check)
{
    (void)OPENSSL_FAULT(check->error);
    return UNDECIDED;
}

static enum outcome blame(const struct check *check)
{
    return check->error->code == ERROR_PROTOCOL ? REFUTED : UNDECIDED;
}

static bool dg14_has(const struct check *check, const struct public_key *wanted)
{
    for (size_t i = 0; i < check->dg14.key_count; i++) {
        AUTO_PUBLIC_KEY key;
        bool unusable = false;
        if (public_key_parse(check->dg14.keys[i].info, &key, &unusable) && key.element &&
            equal_in_constant_time(secret_span(key.element), secret_span(wanted->element)))
            return true;
    }
    return false;
}

static enum outcome try_cam(struct check *check, bool *tied_to_sod)
{
    const struct cam_answer *answer = &check->terminal->cam;
    struct security_infos infos;
    security_infos_read(check->keys->card_security, &infos);
    for (size_t i = 0; answer->number && i < infos.key_count; i++) {
        AUTO_PUBLIC_KEY key = {0};
        bool unusable = false, refuted = false;
        if (!equal_in_constant_time(infos.keys[i].id, OCTETS(answer->parameter_id)))
            continue;
        if (!public_key_parse(infos.keys[i].info, &key, &unusable) && !unusable)
            return own_failure(check);
        if (!key.group || !key.group->curve)
            continue;
        if (!cam_verify(answer, secret_span(key.element), &refuted))
            return refuted ? REFUTED : own_failure(check);
        *tied_to_sod = dg14_has(check, &key);
        return PROVEN;
    }
    return NOT_OFFERED;
}

static enum outcome try_ca(struct check *check)
{
    struct terminal *terminal = check->terminal;
    for (size_t i = 0; i < check->dg14.key_count; i++) {
        const struct chip_key *entry = &check->dg14.keys[i];
        AUTO_PUBLIC_KEY key;
        bool unusable = false;
        if (!public_key_parse(entry->info, &key, &unusable) && !unusable)
            return own_failure(check);
        if (!key.group)
            continue;
        if (terminal->card.narrow_reader && key.element->size > READ_LIMIT_AES) {
            check->too_long = true;
            continue;
        }
        if (ca_run(terminal, entry, &key, check->error))
            return PROVEN;
        if (!entry->for_other_use || blame(check) != REFUTED)
            return blame(check);
        // The signed data never promised that this key serves version 1.
        if (!terminal_reopen(terminal, check->error))
            return UNDECIDED;
    }
    return NOT_OFFERED;
}

static enum outcome try_aa(struct check *check)
{
    AUTO_PUBLIC_KEY key = {0};
    struct span content, info;
    bool unusable = false;
    if (!tlv_find(check->keys->dg15, TAG_DG15, &content) || !tlv_find(content, DER_SEQUENCE, &info))
        return NOT_OFFERED;
    if (!public_key_parse(info, &key, &unusable))
        return unusable ? NOT_OFFERED : own_failure(check);
    if (key.group && !key.group->curve)
        return NOT_OFFERED;
    return aa_run(check->terminal, &key, check->dg14.signature_hash, check->error) ? PROVEN
                                                                                   : blame(check);
}

static enum outcome try_keys_of_sod(struct check *check, enum chip_method *method)
{
    struct terminal *terminal = check->terminal;
    if (!terminal->applet_selected && !terminal_select_applet(terminal, check->error))
        return UNDECIDED;
    *method = CHIP_METHOD_CA;
    enum outcome outcome = try_ca(check);
    if (outcome == NOT_OFFERED) {
        *method = CHIP_METHOD_AA;
        outcome = try_aa(check);
    }
    if (outcome != NOT_OFFERED || !check->too_long)
        return outcome;
    error_format(check->error, ERROR_FAILED,
                 "the %s cannot carry this chip's long DH key; use another reader, or do without "
                 "the chip check",
                 terminal->card.narrow_reader);
    return UNDECIDED;
}

// Nothing in EF.CardSecurity names the holder, so it may be another document's, along with its key.
// Unless DG14 has that key too, the chip must also prove one that the SOD vouches for.
static enum outcome try_all(struct check *check, enum chip_method *method)
{
    bool tied_to_sod = false;
    *method = CHIP_METHOD_CAM;
    enum outcome cam = try_cam(check, &tied_to_sod);
    if (cam == REFUTED || cam == UNDECIDED || tied_to_sod)
        return cam;
    enum outcome outcome = try_keys_of_sod(check, method);
    if (cam != PROVEN || outcome != PROVEN)
        return outcome;
    *method = CHIP_METHOD_CAM;
    return PROVEN;
}

bool chip_prove(struct terminal *terminal, const struct signed_keys *keys,
                struct chip_result *result, struct error *error)
{
    struct check check = {.terminal = terminal, .keys = keys, .error = error};
    struct span set;
    if (tlv_find(keys->dg14, TAG_DG14, &set))
        security_infos_read(set, &check.dg14);
    enum chip_method method;
    enum outcome outcome = try_all(&check, &method);
    if (outcome == UNDECIDED && terminal_recover(terminal, error))
        outcome = try_all(&check, &method);
    result->state = outcome == PROVEN    ? CHIP_ORIGINAL
                    : outcome == REFUTED ? CHIP_FAILED
                                         : CHIP_UNKNOWN;
    result->method = result->state == CHIP_UNKNOWN ? CHIP_METHOD_NONE : method;
    return outcome != UNDECIDED;
}

const char *chip_state_name(enum chip_state state)
{
    static const char *const names[] = {
        [CHIP_UNKNOWN] = "unknown",
        [CHIP_ORIGINAL] = "original",
        [CHIP_FAILED] = "failed",
    };
    return names[state];
}

const char *chip_method_name(enum chip_method method)
{
    static const char *const names[] = {
        [CHIP_METHOD_NONE] = "",
        [CHIP_METHOD_CAM] = "pace-cam",
        [CHIP_METHOD_CA] = "chip-authentication",
        [CHIP_METHOD_AA] = "active-authentication",
    };
    return names[method];
}
