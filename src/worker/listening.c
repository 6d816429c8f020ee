#include "worker/listening.h"

// Exported without a header.
int pn53x_write_register(nfc_device *device, uint16_t address, uint8_t mask, uint8_t value);

enum {
    IN_RELEASE = 0x52,
    TG_GET_DATA = 0x86,
    TG_INIT_AS_TARGET = 0x8c,
    TG_SET_DATA = 0x8e,
    PASSIVE_DEP_ONLY = 0x03,
    MODE_ACTIVE = 0x01,
    MODE_FRAMING = 0x03,
    MODE_DEP = 0x04,
    MODE_RATE = 0x70,
    REGISTER_TX_AUTO = 0x6305,
    INITIAL_RF_ON = 0x04,
    REGISTER_BIT_FRAMING = 0x633d,
    TX_LAST_BITS = 0x07,
    RELEASE_TIMEOUT_MS = 500,
};

// The same as nfc_target_init makes.
static int set_up(nfc_device *device)
{
    static const struct {
        nfc_property property;
        bool value;
    } settings[] = {
        {NP_ACCEPT_INVALID_FRAMES, false},
        {NP_ACCEPT_MULTIPLE_FRAMES, false},
        {NP_HANDLE_CRC, true},
        {NP_HANDLE_PARITY, true},
        {NP_AUTO_ISO14443_4, true},
        {NP_EASY_FRAMING, true},
        {NP_ACTIVATE_CRYPTO1, false},
        {NP_ACTIVATE_FIELD, false},
    };
    int result = 0;
    for (size_t i = 0; i < G_N_ELEMENTS(settings) && result >= 0; i++)
        result = nfc_device_set_property_bool(device, settings[i].property, settings[i].value);
    if (result >= 0)
        result = pn53x_write_register(device, REGISTER_BIT_FRAMING, TX_LAST_BITS, 0);
    if (result >= 0)
        result = nfc_device_set_property_bool(device, NP_ACTIVATE_CRYPTO1, false);
    return result < 0
               ? result
               : pn53x_write_register(device, REGISTER_TX_AUTO, INITIAL_RF_ON, INITIAL_RF_ON);
}

// The chip answers a poll as libnfc's targets do, so that nothing on the air tells the two apart.
static void write_command(const nfc_dep_info *self, struct writer *command)
{
    writer_put(command, OCTETS(TG_INIT_AS_TARGET, PASSIVE_DEP_ONLY));
    writer_put(command, OCTETS(0x08, 0x00, 0x12, 0x34, 0x56, 0x40));             // ATQA, UID, SAK
    writer_put(command, OCTETS(0x01, 0xfe, 0x12, 0x34, 0x56, 0x78, 0x90, 0x12)); // NFCID2
    writer_put(command, OCTETS(0xc0, 0xc1, 0xc2, 0xc3, 0xc4, 0xc5, 0xc6, 0xc7, 0x0f, 0xab));
    writer_put(command, SPAN_OF(self->abtNFCID3));
    writer_u8(command, (uint8_t)self->szGB);
    writer_put(command, SPAN(self->abtGB, self->szGB));
    writer_u8(command, 0); // historical bytes
}

// Leaves the answer's first octet in `first`, and the rest in `received`.
static int ask(struct chip *chip, struct span command, uint8_t *first, uint8_t *received,
               int milliseconds)
{
    uint8_t answer[CHIP_BUFFER_SIZE];
    int result = chip_command(chip, command, answer, sizeof answer, milliseconds);
    if (result <= 0)
        return result == 0 ? NFC_EIO : result;
    *first = answer[0];
    memcpy(received, answer + 1, (size_t)result - 1);
    return result - 1;
}

int listening_init(struct chip *chip, nfc_target *self, uint8_t *received, int milliseconds)
{
    int result = set_up(chip->device);
    if (result < 0)
        return result;
    uint8_t octets[CHIP_BUFFER_SIZE], mode = 0;
    struct writer command = WRITER_ON(octets);
    write_command(&self->nti.ndi, &command);
    result = ask(chip, writer_span(&command), &mode, received, milliseconds);
    if (result >= 0 && mode & MODE_DEP && (mode & MODE_FRAMING) != MODE_ACTIVE) {
        self->nm.nbr = (nfc_baud_rate)(NBR_106 + ((mode & MODE_RATE) >> 4));
        return result;
    }
    line_wake(&chip->line);
    listening_end(chip); // its result adds nothing: the field is turned off next
    return result >= 0 ? NFC_ETIMEOUT : result;
}

int listening_receive(struct chip *chip, uint8_t *received, int milliseconds)
{
    uint8_t status;
    return ask(chip, OCTETS(TG_GET_DATA), &status, received, milliseconds);
}

int listening_send(struct chip *chip, struct span frame, int milliseconds)
{
    uint8_t octets[1 + CHIP_SEND_MAX], answer[CHIP_BUFFER_SIZE];
    struct writer command = WRITER_ON(octets);
    writer_u8(&command, TG_SET_DATA);
    writer_put(&command, frame);
    return chip_command(chip, writer_span(&command), answer, sizeof answer, milliseconds);
}

// Without libnfc's PowerDown: nobody knows whether the chip keeps its speed through that.
int listening_end(struct chip *chip)
{
    uint8_t answer[CHIP_BUFFER_SIZE];
    return chip_command(chip, OCTETS(IN_RELEASE, 0), answer, sizeof answer, RELEASE_TIMEOUT_MS);
}
