#include "sim/chip.h"

#include "sim/commands.h"
#include "sim/field.h"
#include "sim/timing.h"

// What fits in a host frame beside the answer's code and status.
#define ANSWER_DATA_MAX (FRAME_BODY_MAX - 2)
#define LATE_BY (100 * MILLISECOND)

static int64_t serial_time(const struct chip *chip, size_t octets)
{
    return chip->field->realtime ? timing_serial(octets, chip->port.baud) : 0;
}

static void write_answer(void *owner)
{
    struct chip *chip = owner;
    if (fault_strikes(chip, FAULT_MUTE))
        return;
    uint8_t frame[FRAME_MAX];
    memcpy(frame, chip->answer, chip->answer_size);
    if (fault_strikes(chip, FAULT_BAD_CHECKSUM))
        frame[chip->answer_size - 2] ^= 1; // only the postamble follows it
    port_write(&chip->port, SPAN(frame, chip->answer_size));
}

static void send_answer(struct chip *chip, int64_t delay, size_t size)
{
    chip->wait = WAIT_NOTHING;
    chip->port.dozing = false;
    chip->answer_size = size;
    if (fault_strikes(chip, FAULT_LATE))
        delay += LATE_BY;
    timer_start(&chip->timer, delay + serial_time(chip, size), write_answer);
}

void chip_answer(struct chip *chip, int64_t delay, struct span values)
{
    uint8_t octets[FRAME_BODY_MAX];
    struct writer body = WRITER_ON(octets);
    writer_u8(&body, chip->command[0] + 1);
    writer_put(&body, values);
    struct writer frame = WRITER_ON(chip->answer);
    frame_write_answer(&frame, writer_span(&body));
    send_answer(chip, delay, frame.size);
}

void chip_answer_status(struct chip *chip, uint8_t status, struct span data)
{
    uint8_t octets[FRAME_BODY_MAX];
    struct writer values = WRITER_ON(octets);
    writer_u8(&values, fault_strikes(chip, FAULT_NAD) ? status | STATUS_NAD : status);
    writer_put(&values, data);
    chip_answer(chip, 0, writer_span(&values));
}

void chip_answer_timeout(struct chip *chip)
{
    chip_answer(chip, TIMING_SILENCE, OCTETS(STATUS_TIMEOUT));
}

void chip_answer_in_pieces(struct chip *chip, struct span response)
{
    g_byte_array_append(chip->unread, response.data, (guint)response.size);
    guint size = MIN(chip->unread->len, ANSWER_DATA_MAX);
    if (size == 0) {
        chip_answer_status(chip, STATUS_OK, SPAN_EMPTY);
        return;
    }
    chip_answer_status(chip, size < chip->unread->len ? STATUS_MORE : STATUS_OK,
                       SPAN(chip->unread->data, size));
    g_byte_array_remove_range(chip->unread, 0, size);
}

static void run_command(void *owner)
{
    struct chip *chip = owner;
    chip->wait = WAIT_NOTHING;
    if (fault_strikes(chip, FAULT_MUTE))
        return;
    trace_command(&chip->field->trace, chip->number, SPAN(chip->command, chip->command_size));
    if (!chip->aborted || !fault_strikes(chip, FAULT_LOST_ACK))
        port_write(&chip->port, FRAME_ACK_OCTETS);
    chip->aborted = false;
    if (commands_run(chip, SPAN(chip->command, chip->command_size)))
        return;
    struct writer frame = WRITER_ON(chip->answer);
    writer_put(&frame, FRAME_ERROR_OCTETS);
    send_answer(chip, 0, frame.size);
}

static void abort_command(struct chip *chip)
{
    timer_stop(&chip->timer);
    chip->aborted |= chip->wait != WAIT_NOTHING;
    chip->wait = WAIT_NOTHING;
    chip->port.dozing = false;
    chip->answer_size = 0;
    chip->next_baud = 0;
}

void chip_set_speed(struct chip *chip, unsigned baud)
{
    if (baud != chip->port.baud)
        trace_speed(&chip->field->trace, chip->number, baud);
    chip->port.baud = baud;
}

static void on_frame(struct chip *chip, enum frame_kind kind, struct span body)
{
    // A pty is faster than a serial line, on which the earlier frame would be complete by now.
    if (chip->wait == WAIT_ARRIVAL)
        run_command(chip);
    if (kind == FRAME_NACK) {
        if (chip->answer_size > 0 && !chip->timer.expired)
            send_answer(chip, 0, chip->answer_size);
        return;
    }
    if (kind == FRAME_ACK && chip->next_baud != 0)
        chip_set_speed(chip, chip->next_baud);
    abort_command(chip);
    if (kind == FRAME_ACK)
        return;

    chip->command_size = kind == FRAME_COMMAND ? body.size : 0;
    memcpy(chip->command, body.data, chip->command_size);
    chip->wait = WAIT_ARRIVAL;
    timer_start(&chip->timer, serial_time(chip, frame_size(body.size) + FRAME_ACK_OCTETS.size),
                run_command);
}

static void reset_settings(struct chip *chip)
{
    memset(chip->registers, 0, sizeof(chip->registers));
    chip->aborted = false;
    chip->active_retries = RETRY_FOR_EVER;
    chip->passive_retries = RETRY_FOR_EVER;
}

bool chip_open(struct chip *chip, struct field *field, unsigned number, struct error *error)
{
    *chip = (struct chip){
        .number = number, .field = field, .in_field = true, .unread = g_byte_array_new()};
    reset_settings(chip);
    return port_open(&chip->port, on_frame, chip, error) && timer_open(&chip->timer, chip, error);
}

void chip_close(struct chip *chip)
{
    timer_close(&chip->timer);
    port_close(&chip->port);
    g_byte_array_unref(chip->unread);
}

bool chip_set_plugged(struct chip *chip, bool plugged, struct error *error)
{
    if (plugged == chip->port.plugged)
        return true;
    if (!port_set_plugged(&chip->port, plugged, error))
        return false;
    chip_restart(chip, "unplugged");
    return true;
}

void chip_restart(struct chip *chip, const char *cause)
{
    abort_command(chip);
    field_switch_off(chip, cause);
    reset_settings(chip);
    port_reset(&chip->port);
    chip_set_speed(chip, BAUD_AT_POWER_ON);
}
