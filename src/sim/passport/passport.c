#include "sim/passport/passport.h"

#include "sim/passport/instructions.h"
#include "sim/passport/protection.h"

#define CLA_CHAINING 0x10
#define SET_FOR_COMPUTING 0x41

static const struct {
    uint8_t code;
    bool gains_access;
    instruction *run;
} instructions[] = {
    {INS_SELECT, false, chip_select},
    {INS_READ_BINARY, false, chip_read_binary},
    {INS_READ_BINARY_ODD, false, chip_read_binary},
    {INS_GET_CHALLENGE, false, chip_get_challenge},
    {INS_EXTERNAL_AUTHENTICATE, true, chip_external_authenticate},
    {INS_MANAGE_SECURITY, true, chip_manage_security},
    {INS_GENERAL_AUTHENTICATE, true, chip_general_authenticate},
};

struct passport *passport_new(const struct profile *profile, struct error *error)
{
    struct passport *passport = g_new0(struct passport, 1);
    passport->profile = profile;
    if (!contents_fill(&passport->contents, profile, error))
        g_clear_pointer(&passport, passport_free);
    return passport;
}

void passport_free(struct passport *passport)
{
    passport_reset(passport);
    contents_clear(&passport->contents);
    g_free(passport);
}

void passport_reset(struct passport *passport)
{
    chip_abandon_pace(passport);
    g_clear_pointer(&passport->session.unsent, g_byte_array_unref);
    WIPE(passport->session);
}

// NULL unless it asks for a proof of a key that the chip has.
static instruction *find_proof(const struct passport *passport, const struct apdu *command)
{
    const struct keyring *keyring = &passport->contents.keyring;
    if (command->ins == INS_INTERNAL_AUTHENTICATE && keyring->signing.info)
        return chip_internal_authenticate;
    if (command->ins == INS_MANAGE_SECURITY && command->p1 == SET_FOR_COMPUTING &&
        keyring->agreement_count > 0)
        return chip_choose_key;
    return command->ins == INS_GENERAL_AUTHENTICATE && passport->session.chosen_key
               ? chip_agree_on_keys
               : NULL;
}

static uint16_t run_plain(struct passport *passport, const struct apdu *command,
                          struct reply *reply)
{
    if (has_quirk(passport, QUIRK_BANK_CARD))
        return SW_FILE_NOT_FOUND;
    if (command->cla != 0 &&
        (command->cla != CLA_CHAINING || command->ins != INS_GENERAL_AUTHENTICATE))
        return SW_UNKNOWN_CLASS;
    instruction *proof = find_proof(passport, command);
    if (proof && has_quirk(passport, QUIRK_REFUSES_PROOF))
        return SW_UNKNOWN_INSTRUCTION;
    if (proof)
        return passport->session.in_applet &&
                       (passport->session.sm.cipher || has_quirk(passport, QUIRK_NO_ACCESS_CONTROL))
                   ? proof(passport, command, reply)
                   : SW_SECURITY_STATUS;
    for (size_t i = 0; i < G_N_ELEMENTS(instructions); i++) {
        if (instructions[i].code != command->ins)
            continue;
        if (instructions[i].code == INS_GET_CHALLENGE &&
            has_quirk(passport, QUIRK_NO_ACCESS_CONTROL))
            break;
        if (instructions[i].gains_access && passport->session.sm.cipher)
            return SW_CONDITIONS_OF_USE;
        return instructions[i].run(passport, command, reply);
    }
    return SW_UNKNOWN_INSTRUCTION;
}

static uint16_t run_protected(struct passport *passport, struct apdu *command, struct reply *reply)
{
    struct secure_messaging *sm = &passport->session.sm;
    AUTO_SECRET *data = sm->cipher ? protection_remove(sm, command) : NULL;
    if (!data && sm->cipher && has_quirk(passport, QUIRK_BLUFFS))
        return protection_add(sm, false, reply->data, SW_OK) ? SW_OK : SW_INTERNAL_FAULT;
    if (!data) {
        sm_end(sm);
        return SW_WRONG_PROTECTION;
    }
    reply->room = protection_room(sm, reply->room);
    uint16_t status = run_plain(passport, command, reply);
    if (reply->fault == PROTECTION_DROPPED)
        sm_end(sm);
    if (reply->fault == PROTECTION_DROPPED || reply->fault == PROTECTION_OMITTED)
        return status;
    if (!protection_add(sm, command->ins & 1, reply->data, status)) {
        g_byte_array_set_size(reply->data, 0);
        return SW_INTERNAL_FAULT;
    }
    if (reply->fault == PROTECTION_BAD_MAC)
        reply->data->data[reply->data->len - 1] ^= 1;
    return status;
}

// Leaves the first `size` octets in `response`, and keeps the rest for GET RESPONSE.
static uint16_t cut_piece(struct passport *passport, GByteArray *response, size_t size)
{
    if (response->len <= size)
        return SW_OK;
    size_t left = response->len - size;
    passport->session.unsent = g_byte_array_new();
    array_put(passport->session.unsent, SPAN(response->data + size, left));
    g_byte_array_set_size(response, (guint)size);
    return (uint16_t)(SW_MORE_DATA | (left < SHORT_LE_MAX ? left : 0));
}

unsigned passport_process(struct passport *passport, struct span command, GByteArray *response)
{
    struct apdu apdu;
    bool parsed = apdu_parse(command, &apdu);
    struct reply reply = {.data = response, .room = apdu.extended ? EXTENDED_LE_MAX : SHORT_LE_MAX};
    uint16_t status;
    g_autoptr(GByteArray) unsent = g_steal_pointer(&passport->session.unsent);
    if (parsed && unsent && apdu.cla == 0 && apdu.ins == INS_GET_RESPONSE) {
        array_put(response, array_span(unsent));
        status = cut_piece(passport, response, apdu.le);
    } else if (parsed && (apdu.cla & CLA_SECURE_MESSAGING) == CLA_SECURE_MESSAGING) {
        status = run_protected(passport, &apdu, &reply);
    } else {
        // A command without protection ends the session (9303-11 9.8.3).
        sm_end(&passport->session.sm);
        status = parsed ? run_plain(passport, &apdu, &reply) : SW_WRONG_LENGTH;
    }
    if (reply.in_pieces && status == SW_OK)
        status = cut_piece(passport, response, SHORT_LE_MAX);
    if (passport->session.next_sm.cipher) {
        passport->session.sm = passport->session.next_sm;
        sm_end(&passport->session.next_sm);
    }
    array_put_uint(response, 2, status);
    return reply.milliseconds;
}
