#include "chip.h"

#include "icao/tlv.h"
#include "unit/fixture.h"
#include "unit/scripted-card.h"

// OpenPACE's header needs the name of a type that OpenSSL has deprecated.
typedef struct CMAC_CTX_st CMAC_CTX;

#include <eac/pace.h>

#define BUFFER(octets)                                                                             \
    (&(BUF_MEM){.length = (octets).size, .data = (char *)(octets).data, .max = (octets).size})
#define DONE OCTETS(0x90, 0x00)

static struct span take(BUF_MEM *buffer)
{
    ck_assert_ptr_nonnull(buffer);
    struct span octets = keep(SPAN(buffer->data, buffer->length));
    BUF_MEM_free(buffer);
    return octets;
}

static struct span padded(const struct chip *chip, struct span octets)
{
    return take(EAC_add_iso_pad(chip->eac, BUFFER(octets)));
}

static struct span mac_of(const struct chip *chip, struct span octets)
{
    struct span input = padded(chip, octets);
    return take(EAC_authenticate(chip->eac, BUFFER(input)));
}

static struct span encrypted_nonce(const struct chip *chip)
{
    PACE_SEC *secret =
        PACE_SEC_new(chip->password, strlen(chip->password), chip->by_mrz ? PACE_MRZ : PACE_CAN);
    ck_assert_ptr_nonnull(secret);
    struct span nonce = take(PACE_STEP1_enc_nonce(chip->eac, secret));
    PACE_SEC_clear_free(secret);
    return nonce;
}

static struct span step_answer(uint32_t tag, struct span value)
{
    return joined(wrapped(0x7c, wrapped(tag, value)), DONE);
}

static struct span authenticate(struct chip *chip, struct span data)
{
    struct span objects, value, own;
    ck_assert(tlv_find(data, 0x7c, &objects));
    if (objects.size == 0)
        return step_answer(0x80, encrypted_nonce(chip));
    if (tlv_find(objects, 0x81, &value)) {
        own = take(PACE_STEP3A_generate_mapping_data(chip->eac));
        ck_assert(PACE_STEP3A_map_generator(chip->eac, BUFFER(value)));
        return step_answer(0x82, own);
    }
    if (tlv_find(objects, 0x83, &value)) {
        chip->terminal_key = keep(value);
        own = take(PACE_STEP3B_generate_ephemeral_key(chip->eac));
        ck_assert(PACE_STEP3B_compute_shared_secret(chip->eac, BUFFER(value)));
        ck_assert(PACE_STEP3C_derive_keys(chip->eac));
        return step_answer(0x84, own);
    }
    ck_assert(tlv_find(objects, 0x85, &value));
    if (PACE_STEP3D_verify_authentication_token(chip->eac, BUFFER(value)) != 1)
        return hex("6300");
    own = take(PACE_STEP3D_compute_authentication_token(chip->eac, BUFFER(chip->terminal_key)));
    ck_assert(EAC_CTX_set_encryption_ctx(chip->eac, EAC_ID_PACE));
    chip->secure = true;
    return step_answer(0x86, own);
}

static size_t number_of(struct span octets)
{
    uint32_t number;
    ck_assert(cursor_uint(&(struct cursor){octets}, octets.size, &number));
    return number;
}

static struct span part_of(struct span file, size_t offset, size_t size)
{
    ck_assert_uint_le(offset, file.size);
    return SPAN(file.data + offset, MIN(size, file.size - offset));
}

// Selecting always works, and a command that it does not know gets its own data back.
static struct span execute(struct span file, const struct apdu *command)
{
    struct span offset;
    switch (command->ins) {
    case INS_SELECT:
    case INS_MANAGE_SECURITY:
        return SPAN_EMPTY;
    case INS_READ_BINARY:
        return part_of(file, number_of(OCTETS(command->p1, command->p2)), command->le);
    case INS_READ_BINARY_ODD:
        ck_assert(tlv_find(command->data, 0x54, &offset));
        return wrapped(0x53,
                       part_of(file, number_of(offset), command->le - (command->le > 129 ? 3 : 2)));
    default:
        return command->data;
    }
}

static void unprotect(const struct chip *chip, struct apdu *command)
{
    struct span objects = command->data, value;
    ck_assert(EAC_increment_ssc(chip->eac));
    ck_assert(tlv_find(objects, 0x8e, &value));
    struct span header = padded(chip, OCTETS(command->cla, command->ins, command->p1, command->p2));
    assert_octets(
        value,
        mac_of(chip, joined(header, resized(objects, objects.size - tlv_size(0x8e, value.size)))));
    command->le = tlv_find(objects, 0x97, &value) ? number_of(value) : 0;
    command->data = SPAN_EMPTY;
    bool odd = command->ins & 1;
    if (!tlv_find(objects, odd ? 0x85 : 0x87, &value))
        return;
    struct cursor cryptogram = cursor_over(value);
    ck_assert(odd || cursor_expect(&cryptogram, OCTETS(1)));
    value = take(EAC_decrypt(chip->eac, BUFFER(cryptogram.rest)));
    command->data = take(EAC_remove_iso_pad(BUFFER(value)));
}

static struct span protect(const struct chip *chip, struct span data, bool odd)
{
    ck_assert(EAC_increment_ssc(chip->eac));
    if (data.size > 0) {
        data = padded(chip, data);
        data = take(EAC_encrypt(chip->eac, BUFFER(data)));
        data = odd ? wrapped(0x85, data) : wrapped(0x87, joined(OCTETS(1), data));
    }
    struct span objects = joined(data, wrapped(0x99, DONE));
    return joined(objects, wrapped(0x8e, mac_of(chip, objects)));
}

static struct secret *transmit(void *context, struct span octets, struct error *error)
{
    struct chip *chip = context;
    struct apdu command;
    ck_assert(apdu_parse(octets, &command));
    if (command.ins == INS_GENERAL_AUTHENTICATE)
        return secret_copy(authenticate(chip, command.data));
    if (!chip->secure)
        return secret_copy(joined(execute(chip->card_access, &command), DONE));
    unprotect(chip, &command);
    return secret_copy(joined(protect(chip, execute(chip->file, &command), command.ins & 1), DONE));
}

// OpenPACE learns what to run from the same EF.CardAccess as the terminal.
static bool reset(void *context, struct error *error)
{
    struct chip *chip = context;
    EAC_CTX_clear_free(chip->eac);
    chip->eac = EAC_CTX_new();
    chip->secure = false;
    ck_assert(
        EAC_CTX_init_ef_cardaccess(chip->card_access.data, chip->card_access.size, chip->eac));
    return true;
}

struct card chip_start(struct chip *chip)
{
    EAC_init();
    reset(chip, NULL);
    return (struct card){.transmit = transmit, .reset = reset, .context = chip};
}

void chip_stop(struct chip *chip)
{
    EAC_CTX_clear_free(chip->eac);
    EAC_cleanup();
}
