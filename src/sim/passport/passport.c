#include "sim/passport/passport.h"

#include "sim/passport/instructions.h"
#include "sim/passport/protection.h"

#define CLA_CHAINING 0x10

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
    WIPE(passport->session);
}

static uint16_t run_plain(struct passport *passport, const struct apdu *command,
                          struct reply *reply)
{
    if (has_quirk(passport, QUIRK_BANK_CARD))
        return SW_FILE_NOT_FOUND;
    if (command->cla != 0 &&
        (command->cla != CLA_CHAINING || command->ins != INS_GENERAL_AUTHENTICATE))
        return SW_UNKNOWN_CLASS;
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

unsigned passport_process(struct passport *passport, struct span command, GByteArray *response)
{
    struct apdu apdu;
    bool parsed = apdu_parse(command, &apdu);
    struct reply reply = {.data = response, .room = apdu.extended ? EXTENDED_LE_MAX : SHORT_LE_MAX};
    uint16_t status;
    if (parsed && (apdu.cla & CLA_SECURE_MESSAGING) == CLA_SECURE_MESSAGING) {
        status = run_protected(passport, &apdu, &reply);
    } else {
        // A command without protection ends the session (9303-11 9.8.3).
        sm_end(&passport->session.sm);
        status = parsed ? run_plain(passport, &apdu, &reply) : SW_WRONG_LENGTH;
    }
    array_put_uint(response, 2, status);
    return reply.milliseconds;
}
