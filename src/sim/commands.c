#include "sim/commands.h"

#include "sim/field.h"
#include "sim/link.h"

#define DIAGNOSE_ECHO 0x00
#define DIAGNOSE_PRESENCE 0x06

#define RF_ITEM_FIELD 0x01
#define RF_ITEM_RETRIES 0x05

// The registers of the contactless interface. Others read as zero.
#define REGISTER_PAGE 0x63

#define HAS_POLLING_DATA 0x01
#define HAS_NFCID3 0x02
#define HAS_GENERAL_BYTES 0x04

#define MODE_PASSIVE_ONLY 0x01
#define MODE_CARD_ONLY 0x04

#define RATE_CODE_MAX 2
#define MODULATION_TYPE_A 0
#define MODULATION_TYPE_B 3
#define MODULATION_MAX 4

static bool succeed(struct chip *chip, struct span values)
{
    chip_answer(chip, 0, values);
    return true;
}

static bool diagnose(struct chip *chip, struct cursor *parameters)
{
    struct span all = parameters->rest;
    if (cursor_expect(parameters, OCTETS(DIAGNOSE_ECHO)))
        return succeed(chip, all);
    if (!cursor_expect(parameters, OCTETS(DIAGNOSE_PRESENCE)))
        return false;
    if (slot_is_held_by(chip))
        slot_check_presence(chip);
    else
        link_check_presence(chip);
    return true;
}

static bool get_firmware_version(struct chip *chip, struct cursor *parameters)
{
    return cursor_at_end(parameters) && succeed(chip, OCTETS(0x32, 0x01, 0x06, 0x07));
}

static bool read_register(struct chip *chip, struct cursor *parameters)
{
    uint8_t octets[FRAME_BODY_MAX];
    struct writer values = WRITER_ON(octets);
    uint8_t address[2];
    while (cursor_copy(parameters, address, sizeof(address)))
        writer_u8(&values, address[0] == REGISTER_PAGE ? chip->registers[address[1]] : 0);
    return values.size > 0 && cursor_at_end(parameters) && succeed(chip, writer_span(&values));
}

static bool write_register(struct chip *chip, struct cursor *parameters)
{
    uint8_t triple[3];
    if (cursor_at_end(parameters) || parameters->rest.size % sizeof(triple) != 0)
        return false;
    while (cursor_copy(parameters, triple, sizeof(triple)))
        if (triple[0] == REGISTER_PAGE)
            chip->registers[triple[1]] = triple[2];
    return succeed(chip, SPAN_EMPTY);
}

// For settings on which nothing in the model depends.
static bool accept_setting(struct chip *chip, struct cursor *parameters)
{
    return !cursor_at_end(parameters) && succeed(chip, SPAN_EMPTY);
}

static bool set_serial_baud_rate(struct chip *chip, struct cursor *parameters)
{
    uint8_t code;
    if (!cursor_u8(parameters, &code) || !cursor_at_end(parameters) ||
        fault_strikes(chip, FAULT_FIXED_SPEED))
        return false;
    chip->next_baud = baud_of_code(code);
    return chip->next_baud != 0 && succeed(chip, SPAN_EMPTY);
}

static bool power_down(struct chip *chip, struct cursor *parameters)
{
    if (cursor_at_end(parameters))
        return false;
    field_switch_off(chip, "power-down");
    chip->port.asleep = true;
    return succeed(chip, OCTETS(STATUS_OK));
}

static bool rf_configuration(struct chip *chip, struct cursor *parameters)
{
    uint8_t item;
    struct span values;
    if (!cursor_u8(parameters, &item))
        return false;
    if (item == RF_ITEM_RETRIES) {
        if (!cursor_take(parameters, 3, &values))
            return false;
        chip->active_retries = values.data[0];
        chip->passive_retries = values.data[2];
        return succeed(chip, SPAN_EMPTY);
    }
    if (!cursor_take(parameters, 1, &values))
        return false;
    if (item == RF_ITEM_FIELD) {
        bool on = values.data[0] & 1;
        // A target lives on its peer's field, and stops being one when it raises its own.
        if (on && chip->role == ROLE_TARGET)
            link_give_up_role(chip, "new-role");
        else if (!on && chip->role != ROLE_TARGET)
            field_switch_off(chip, "field-off");
    }
    return succeed(chip, SPAN_EMPTY);
}

static bool take_general_bytes(struct cursor *parameters, size_t size, size_t limit,
                               struct attributes *attributes)
{
    attributes->general_size = size;
    return size <= limit && cursor_copy(parameters, attributes->general, size);
}

static bool in_jump_for_dep(struct chip *chip, struct cursor *parameters)
{
    struct poll poll = {.kind = POLL_DEP};
    uint8_t active;
    uint8_t next;
    struct span polling_data;
    if (!cursor_u8(parameters, &active) || active > 1 || !cursor_u8(parameters, &poll.rate_code) ||
        poll.rate_code > RATE_CODE_MAX || !cursor_u8(parameters, &next))
        return false;
    poll.active = active;
    if ((next & HAS_POLLING_DATA) &&
        !cursor_take(parameters, poll.rate_code == 0 ? 4 : 5, &polling_data))
        return false;
    for (size_t i = 0; i < NFCID3_SIZE; i++)
        poll.attributes.nfcid3[i] = (uint8_t)g_random_int();
    if ((next & HAS_NFCID3) && !cursor_copy(parameters, poll.attributes.nfcid3, NFCID3_SIZE))
        return false;
    size_t general_size = next & HAS_GENERAL_BYTES ? parameters->rest.size : 0;
    if (!take_general_bytes(parameters, general_size, INITIATOR_GENERAL_MAX, &poll.attributes) ||
        !cursor_at_end(parameters))
        return false;
    field_poll(chip, &poll);
    return true;
}

static bool in_list_passive_target(struct chip *chip, struct cursor *parameters)
{
    uint8_t most;
    uint8_t modulation;
    if (!cursor_u8(parameters, &most) || most < 1 || most > 2 ||
        !cursor_u8(parameters, &modulation) || modulation > MODULATION_MAX)
        return false;
    struct poll poll = {.kind = modulation == MODULATION_TYPE_A ? POLL_TYPE_A : POLL_OTHER};
    if (modulation == MODULATION_TYPE_B)
        poll.kind = POLL_TYPE_B;
    field_poll(chip, &poll);
    return true;
}

static bool in_data_exchange(struct chip *chip, struct cursor *parameters)
{
    uint8_t target;
    if (!cursor_u8(parameters, &target))
        return false;
    if ((target & ~STATUS_MORE) != TARGET_NUMBER)
        return succeed(chip, OCTETS(STATUS_NO_TARGET));
    if (chip->unread->len > 0 && cursor_at_end(parameters)) {
        chip_answer_in_pieces(chip, SPAN_EMPTY);
        return true;
    }
    g_byte_array_set_size(chip->unread, 0);
    if (slot_is_held_by(chip))
        slot_send(chip, parameters->rest, target & STATUS_MORE);
    else
        link_send_request(chip, parameters->rest, target & STATUS_MORE);
    return true;
}

// The model has one rate for both directions.
static bool in_psl(struct chip *chip, struct cursor *parameters)
{
    uint8_t target;
    uint8_t rate_code;
    if (!cursor_u8(parameters, &target) || !cursor_u8(parameters, &rate_code) ||
        rate_code > RATE_CODE_MAX || !cursor_expect(parameters, OCTETS(rate_code)) ||
        !cursor_at_end(parameters))
        return false;
    if (target != TARGET_NUMBER)
        return succeed(chip, OCTETS(STATUS_NO_TARGET));
    if (slot_is_held_by(chip))
        slot_change_rate(chip, RATE_BASE << rate_code);
    else
        link_change_rate(chip, RATE_BASE << rate_code);
    return true;
}

// Only a card answers raw frames.
static bool in_communicate_thru(struct chip *chip, struct cursor *parameters)
{
    if (slot_is_held_by(chip))
        slot_send_raw(chip, parameters->rest);
    else
        chip_answer_timeout(chip);
    return true;
}

// Number 0 means all targets. libnfc also sends that to make a chip stop being a target.
static bool let_go(struct chip *chip, struct cursor *parameters, const char *cause)
{
    uint8_t target;
    if (!cursor_u8(parameters, &target))
        return false;
    if (target != 0 && (target != TARGET_NUMBER || chip->role != ROLE_INITIATOR))
        return succeed(chip, OCTETS(STATUS_NO_TARGET));
    field_let_go(chip, cause);
    return succeed(chip, OCTETS(STATUS_OK));
}

static bool in_deselect(struct chip *chip, struct cursor *parameters)
{
    return fault_strikes(chip, FAULT_DESELECT_TIMEOUT) || let_go(chip, parameters, "deselected");
}

static bool in_release(struct chip *chip, struct cursor *parameters)
{
    return let_go(chip, parameters, "released");
}

static bool tg_init_as_target(struct chip *chip, struct cursor *parameters)
{
    struct listen listen = {0};
    uint8_t mode;
    uint8_t size;
    struct span unused;
    if (!cursor_u8(parameters, &mode) ||
        !cursor_copy(parameters, listen.atqa, sizeof(listen.atqa)) ||
        !cursor_copy(parameters, listen.uid, sizeof(listen.uid)) ||
        !cursor_u8(parameters, &listen.sak) ||
        !cursor_copy(parameters, listen.nfcid2, sizeof(listen.nfcid2)) ||
        !cursor_take(parameters, 10, &unused) || // FeliCa padding and system code
        !cursor_copy(parameters, listen.attributes.nfcid3, NFCID3_SIZE) ||
        !cursor_u8(parameters, &size) ||
        !take_general_bytes(parameters, size, TARGET_GENERAL_MAX, &listen.attributes) ||
        !cursor_u8(parameters, &size) || !cursor_take(parameters, size, &unused)) // historical
        return false;
    listen.passive_only = mode & MODE_PASSIVE_ONLY;
    listen.card_only = mode & MODE_CARD_ONLY;
    field_listen(chip, &listen);
    return true;
}

// libnfc adds a stray octet when it fetches the next piece of a chain.
static bool tg_get_data(struct chip *chip, struct cursor *parameters)
{
    link_await_request(chip);
    return true;
}

static bool tg_set_data(struct chip *chip, struct cursor *parameters)
{
    link_send_response(chip, parameters->rest);
    return true;
}

static const struct {
    uint8_t code;
    bool (*run)(struct chip *chip, struct cursor *parameters);
} commands[] = {
    {0x00, diagnose},         {0x02, get_firmware_version},
    {0x06, read_register},    {0x08, write_register},
    {0x12, accept_setting}, // SetParameters
    {0x14, accept_setting}, // SAMConfiguration
    {0x16, power_down},       {0x32, rf_configuration},
    {0x40, in_data_exchange}, {0x42, in_communicate_thru},
    {0x44, in_deselect},      {0x4a, in_list_passive_target},
    {0x52, in_release},       {0x56, in_jump_for_dep},
    {0x86, tg_get_data},      {0x8c, tg_init_as_target},
    {0x8e, tg_set_data},      {0x10, set_serial_baud_rate},
    {0x4e, in_psl},
};

bool commands_run(struct chip *chip, struct span command)
{
    struct cursor cursor = cursor_over(command);
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++)
        if (cursor_expect(&cursor, OCTETS(commands[i].code)))
            return commands[i].run(chip, &cursor);
    return false;
}
