#include "worker/chip.h"

#include "base/usb.h"
#include "worker/orders.h"
#include "worker/usb.h"

#include <errno.h>
#include <stdlib.h>

// Exported without a header. The public calls cannot carry an APDU that needs several host frames,
// nor wait for a card that is slow to activate.
int pn53x_transceive(nfc_device *device, const uint8_t *command, size_t command_size,
                     uint8_t *answer, size_t capacity, int timeout);

enum {
    OPEN_ATTEMPTS = 3, // a USB serial adapter's first read can take over a second
    SETTLE_ATTEMPTS = 3,
    COMMAND_TIMEOUT_MS = 500,
    USB_DEDUCTION_MS = 200, // what the USB drivers take off each timeout
    GET_FIRMWARE_VERSION = 0x02,
    ECHO_SIZE = 250, // a short command passes on a bad line
    ECHO_COUNT = 2,
};

static nfc_device *volatile interruptible;

static nfc_context *start_libnfc(void)
{
    // Overrides libnfc.conf, where level 3 would print every frame.
    setenv("LIBNFC_LOG_LEVEL", "0", true);
    nfc_context *context;
    nfc_init(&context);
    return context;
}

static bool open_device(struct chip *chip, const char *connstring, int attempts)
{
    chip->model = g_str_has_prefix(connstring, "acr122") ? READER_MODEL_ACR122U
                  : chip->on_usb                         ? READER_MODEL_PN53X_USB
                                                         : READER_MODEL_OTHER;
    chip->context = start_libnfc();
    for (int attempt = 0; attempt < attempts && chip->context && !chip->device; attempt++)
        chip->device = nfc_open(chip->context, connstring);
    return chip->device && nfc_device_set_property_int(chip->device, NP_TIMEOUT_COMMAND,
                                                       chip_timeout(chip, COMMAND_TIMEOUT_MS)) >= 0;
}

// One attempt only, since another program may claim the reader at any time.
static bool open_usb(struct chip *chip, const char *device, struct problem *problem)
{
    g_autofree char *chosen = usb_choose(device, problem);
    if (!chosen)
        return false;
    chip->on_usb = true;
    return open_device(chip, chosen, 1) ||
           PROBLEM(problem, PROBLEM_NO_ANSWER,
                   "the USB reader %s does not answer; unplug it for a moment", chosen);
}

bool chip_open(struct chip *chip, const char *device, struct problem *problem)
{
    *chip = (struct chip){.line.fd = -1};
    if (!port_claim(&chip->port, device, problem)) {
        if (problem->kind == PROBLEM_MISSING)
            usb_suggest(problem);
        return false;
    }
    if (usb_is_named(device + (*device == WORKER_EXACT_MARK)))
        return open_usb(chip, device, problem);
    // With another speed in the connection string, the user has set chip and host by other means.
    if (chip->port.path && g_str_has_prefix(chip->port.connstring, "pn532_uart:")) {
        chip->line.baud = chip->port.speed > 0 ? chip->port.speed : BAUD_AT_POWER_ON;
        if (chip->line.baud == BAUD_AT_POWER_ON)
            line_open(&chip->line, chip->port.resolved);
    }
    if (open_device(chip, chip->port.connstring, OPEN_ATTEMPTS)) {
        port_shut_others_out(&chip->port);
        return true;
    }
    if (chip->port.path)
        PROBLEM_SET(problem, PROBLEM_NO_ANSWER,
                    "no PN532 answers on %s; check the wiring, the board's mode switches and that "
                    "no serial console uses the port, then cut the reader's power for a moment",
                    chip->port.path);
    else
        PROBLEM_SET(problem, PROBLEM_MISSING,
                    "libnfc cannot open %s; plug the reader in, or correct the device setting",
                    device);
    port_explain_silence(&chip->port, problem);
    return false;
}

void chip_close(struct chip *chip)
{
    line_lower(&chip->line);
    if (chip->device)
        nfc_close(chip->device);
    line_close(&chip->line);
    if (chip->context)
        nfc_exit(chip->context);
    port_release(&chip->port);
}

int chip_timeout(const struct chip *chip, int milliseconds)
{
    return milliseconds + (chip->on_usb ? USB_DEDUCTION_MS : 0);
}

int chip_command(struct chip *chip, struct span command, uint8_t *answer, size_t capacity,
                 int milliseconds)
{
    return pn53x_transceive(chip->device, command.data, command.size, answer, capacity,
                            chip_timeout(chip, milliseconds));
}

static bool echoes(void *user)
{
    uint8_t command[2 + ECHO_SIZE] = {0}, answer[CHIP_BUFFER_SIZE]; // Diagnose, test 0
    for (int count = 0; count < ECHO_COUNT; count++) {
        for (size_t i = 2; i < sizeof command; i++)
            command[i] = (uint8_t)g_random_int();
        int result =
            chip_command(user, SPAN_OF(command), answer, sizeof answer, COMMAND_TIMEOUT_MS);
        if (result != 1 + ECHO_SIZE || memcmp(answer, command + 1, 1 + ECHO_SIZE) != 0)
            return false;
    }
    return true;
}

bool chip_step(struct chip *chip, uint32_t baud, enum step_result *result, struct problem *problem)
{
    if (line_step(&chip->line, baud, echoes, chip, result))
        return true;
    line_close(&chip->line); // there is nothing left to lower
    return PROBLEM(problem, PROBLEM_NO_ANSWER,
                   "the adapter of %s does not carry %u baud, and the chip is stuck at that speed; "
                   "cut the reader's power once, and it will not be tried again",
                   chip->port.path, baud);
}

// The USB driver passes on libusb's code if no ACK comes.
static bool is_timeout(int result)
{
    return result == NFC_ETIMEOUT || result == -ETIMEDOUT;
}

// If answers are late by a command, a later attempt gets that of an earlier one.
static bool still_answers(struct chip *chip)
{
    uint8_t answer[CHIP_BUFFER_SIZE];
    int result = NFC_EIO;
    for (int attempt = 0; attempt < SETTLE_ATTEMPTS && result == NFC_EIO; attempt++)
        result = chip_command(chip, OCTETS(GET_FIRMWARE_VERSION), answer, sizeof answer,
                              COMMAND_TIMEOUT_MS);
    return result != NFC_EIO;
}

enum outcome chip_outcome(struct chip *chip, int result)
{
    if (result >= 0)
        return OUTCOME_DONE;
    // An ACR122U that gives up a command, or cannot pass its answer on, looks like a broken one.
    if (result == NFC_EIO && (chip->model != READER_MODEL_ACR122U || !still_answers(chip)))
        return OUTCOME_BROKEN;
    chip->timed_out |= result == NFC_EIO || is_timeout(result);
    return OUTCOME_NO_PEER;
}

bool chip_settle(struct chip *chip)
{
    bool doubtful = chip->timed_out && chip->on_usb;
    chip->timed_out = false;
    // On USB nothing flushes a late answer, and a second attempt would take the first one's.
    if (doubtful || chip->out_of_step) {
        chip->out_of_step |=
            nfc_device_set_property_bool(chip->device, NP_ACTIVATE_FIELD, false) < 0;
        return true;
    }
    // A late answer to the old command, or a lost ACK, spoils the first attempt.
    for (int attempt = 0; attempt < SETTLE_ATTEMPTS; attempt++)
        if (nfc_device_set_property_bool(chip->device, NP_ACTIVATE_FIELD, false) >= 0)
            return true;
    return false;
}

// Every nfc_initiator_init turns infinite select back on.
bool chip_become_initiator(struct chip *chip)
{
    return nfc_initiator_init(chip->device) >= 0 &&
           nfc_device_set_property_bool(chip->device, NP_INFINITE_SELECT, false) >= 0;
}

void chip_explain_failure(struct chip *chip, struct problem *problem)
{
    if (chip->device && is_timeout(nfc_device_get_last_error(chip->device)))
        PROBLEM_SET(problem, PROBLEM_NO_ANSWER,
                    "the reader has stopped answering; if it does not come back, cut its power "
                    "for a moment");
    else
        PROBLEM_SET(problem, PROBLEM_MISSING,
                    "the reader was unplugged or sent garbage; check its cable");
    port_explain_failure(&chip->port, problem);
}

bool chip_begin_wait(const struct chip *chip)
{
    interruptible = chip->device;
    if (orders_stopping())
        chip_end_wait();
    return interruptible != NULL;
}

void chip_end_wait(void)
{
    interruptible = NULL;
}

bool chip_interrupt(void)
{
    nfc_device *device = interruptible;
    if (device)
        nfc_abort_command(device);
    return device != NULL;
}
