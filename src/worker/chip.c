#include "worker/chip.h"

#include "worker/denial.h"
#include "worker/orders.h"

#include <glib.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    OPEN_ATTEMPTS = 3, // a USB serial adapter's first read can take over a second
    SETTLE_ATTEMPTS = 3,
    COMMAND_TIMEOUT_MS = 500, // the USB drivers take 200 off
};

static nfc_device *volatile interruptible;

// libnfc tells why USB failed only in its log. This catches what it writes there.
struct complaints {
    int file;
    int real_stderr;
};

static struct complaints catch_complaints(void)
{
    struct complaints caught = {memfd_create("libnfc", MFD_CLOEXEC), dup(STDERR_FILENO)};
    if (caught.file >= 0 && caught.real_stderr >= 0)
        dup2(caught.file, STDERR_FILENO);
    setenv("LIBNFC_LOG_LEVEL", "1", true);
    return caught;
}

// Leaves `problem` alone unless the log names a known cause.
static void explain_complaints(struct complaints caught, struct problem *problem)
{
    // Overrides libnfc.conf, where level 3 would print every frame.
    setenv("LIBNFC_LOG_LEVEL", "0", true);
    char log[4096] = "";
    if (caught.real_stderr >= 0) {
        dup2(caught.real_stderr, STDERR_FILENO);
        close(caught.real_stderr);
    }
    if (caught.file < 0)
        return;
    ssize_t size = pread(caught.file, log, sizeof log - 1, 0);
    close(caught.file);
    if (size <= 0)
        return;
    if (strstr(log, "not permitted") || strstr(log, "ermission")) {
        problem->kind = PROBLEM_DENIED;
        denial_explain_usb("plugdev", &problem->error);
    } else if (strstr(log, "Unable to claim USB interface") || strstr(log, "resource busy")) {
        PROBLEM_SET(problem, PROBLEM_IN_USE,
                    "the USB reader is held by the kernel's pn533_usb or by pcscd; run "
                    "\"modprobe -r pn533_usb\", or stop pcscd");
    }
}

size_t chip_scan(nfc_connstring *devices, size_t capacity, struct problem *problem)
{
    // An intrusive scan would write to every serial port.
    setenv("LIBNFC_INTRUSIVE_SCAN", "false", true);
    struct complaints caught = catch_complaints();
    nfc_context *context;
    nfc_init(&context);
    size_t count = 0;
    if (context) {
        count = nfc_list_devices(context, devices, capacity);
        nfc_exit(context);
    }
    PROBLEM_SET(problem, PROBLEM_MISSING,
                "libnfc finds no reader; plug one in, and if it is a serial dongle name its port "
                "with --device or in nfcsecd.conf, such as device = /dev/ttyUSB0");
    explain_complaints(caught, problem);
    return count;
}

static bool open_device(struct chip *chip)
{
    for (int attempt = 0; attempt < OPEN_ATTEMPTS && !chip->device; attempt++)
        chip->device = nfc_open(chip->context, chip->port.connstring);
    return chip->device &&
           nfc_device_set_property_int(chip->device, NP_TIMEOUT_COMMAND, COMMAND_TIMEOUT_MS) >= 0;
}

bool chip_open(struct chip *chip, const char *device, struct problem *problem)
{
    *chip = (struct chip){0};
    if (!port_claim(&chip->port, device, problem))
        return false;
    struct complaints caught = catch_complaints();
    nfc_init(&chip->context);
    bool opened = chip->context && open_device(chip);
    if (chip->port.path)
        PROBLEM_SET(problem, PROBLEM_NO_ANSWER,
                    "no PN532 answers on %s; check the wiring, the board's mode switches and that "
                    "no serial console uses the port, then cut the reader's power for a moment",
                    chip->port.path);
    else
        PROBLEM_SET(problem, PROBLEM_MISSING,
                    "libnfc cannot open %s; plug the reader in, or correct the device setting",
                    device);
    explain_complaints(caught, problem);
    if (opened)
        port_shut_others_out(&chip->port);
    else
        port_explain_silence(&chip->port, problem);
    return opened;
}

void chip_close(struct chip *chip)
{
    if (chip->device)
        nfc_close(chip->device);
    if (chip->context)
        nfc_exit(chip->context);
    port_release(&chip->port);
}

enum outcome chip_outcome(struct chip *chip, int result)
{
    chip->timed_out |= result == NFC_ETIMEOUT;
    if (result >= 0)
        return OUTCOME_DONE;
    return result == NFC_EIO ? OUTCOME_BROKEN : OUTCOME_NO_PEER;
}

bool chip_settle(struct chip *chip)
{
    // The USB drivers do not recover from a timeout.
    if (chip->timed_out && !chip->port.path) {
        g_clear_pointer(&chip->device, nfc_close);
        if (!open_device(chip))
            return false;
    }
    chip->timed_out = false;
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
    if (chip->device && nfc_device_get_last_error(chip->device) == NFC_ETIMEOUT)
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
