#include "worker/dep.h"

#include "worker/listening.h"

#include <glib.h>

enum {
    POLL_TIMEOUT_MS = 1000,
    SEND_TIMEOUT_MS = 1000,
    GENERAL_BYTES_MAX = 48,
    ATR_REQ_FIXED_SIZE = 14, // NFCID3, DID, BS, BR, PP
};

// The NFCID3 of the ATR is mere noise: the one that counts is in the general bytes.
static nfc_dep_info describe_self(const struct search *search)
{
    nfc_dep_info self = {.ndm = NDM_PASSIVE, .szGB = search->general_bytes.size};
    memcpy(self.abtGB, search->general_bytes.data, self.szGB);
    for (size_t i = 0; i < sizeof self.abtNFCID3; i++)
        self.abtNFCID3[i] = (uint8_t)g_random_int();
    return self;
}

static void write_rate(struct writer *received, nfc_baud_rate rate)
{
    writer_u8(received, rate == NBR_424 ? 4 : rate == NBR_212 ? 2 : 1);
}

enum outcome dep_poll(struct chip *chip, const struct search *search, struct writer *received)
{
    if (!chip_become_initiator(chip))
        return OUTCOME_BROKEN;

    // libnfc copies as many general bytes as the peer sends, so there is room behind the structure.
    struct {
        nfc_target peer;
        uint8_t spill[CHIP_BUFFER_SIZE];
    } found = {0};
    nfc_dep_info self = describe_self(search);
    nfc_baud_rate rate = search->poll_kbit == 424   ? NBR_424
                         : search->poll_kbit == 212 ? NBR_212
                                                    : NBR_106;
    int result = nfc_initiator_select_dep_target(chip->device, NDM_PASSIVE, rate, &self,
                                                 &found.peer, chip_timeout(chip, POLL_TIMEOUT_MS));
    if (search->then_slowly && (result == 0 || result == NFC_ERFTRANS)) {
        rate = NBR_106;
        result = nfc_initiator_select_dep_target(chip->device, NDM_PASSIVE, rate, &self,
                                                 &found.peer, chip_timeout(chip, POLL_TIMEOUT_MS));
    }
    if (result <= 0)
        return result == 0 ? OUTCOME_NO_PEER : chip_outcome(chip, result);

    write_rate(received, rate);
    // Too many general bytes overwrite their own count.
    const nfc_dep_info *peer = &found.peer.nti.ndi;
    if (peer->szGB <= GENERAL_BYTES_MAX)
        writer_put(received, SPAN(peer->abtGB, peer->szGB));
    return OUTCOME_DONE;
}

struct span dep_general_bytes_of(struct span atr_req)
{
    struct cursor cursor = cursor_over(atr_req);
    uint8_t length;
    struct span fixed;
    if (cursor_u8(&cursor, &length) && length == atr_req.size &&
        cursor_expect(&cursor, OCTETS(0xd4, 0x00)) &&
        cursor_take(&cursor, ATR_REQ_FIXED_SIZE, &fixed) && cursor.rest.size <= GENERAL_BYTES_MAX)
        return cursor.rest;
    return SPAN_EMPTY;
}

enum outcome dep_listen(struct chip *chip, const struct search *search, struct writer *received)
{
    // With a rate set, libnfc would listen on while an initiator at another rate sees success.
    nfc_target self = {.nm = {NMT_DEP, NBR_UNDEFINED}, .nti.ndi = describe_self(search)};
    int timeout = chip_timeout(chip, search->listen_ms);
    uint8_t atr_req[CHIP_BUFFER_SIZE];
    if (!chip_begin_wait(chip))
        return OUTCOME_NO_PEER;
    int result = line_is_fast(&chip->line)
                     ? listening_init(chip, &self, atr_req, timeout)
                     : nfc_target_init(chip->device, &self, atr_req, sizeof atr_req, timeout);
    chip_end_wait();
    write_rate(received, self.nm.nbr);
    if (result >= 0)
        writer_put(received, dep_general_bytes_of(SPAN(atr_req, (size_t)result)));
    return chip_outcome(chip, result);
}

static enum outcome note_received(struct chip *chip, int result, struct writer *received)
{
    received->size = (size_t)MAX(result, 0);
    return chip_outcome(chip, result);
}

enum outcome dep_initiator_exchange(struct chip *chip, struct span frame, struct writer *received)
{
    if (frame.size > CHIP_SEND_MAX || !chip_begin_wait(chip))
        return OUTCOME_NO_PEER;
    int result =
        nfc_initiator_transceive_bytes(chip->device, frame.data, frame.size, received->data,
                                       received->capacity, chip_timeout(chip, LINK_SILENCE_MS));
    chip_end_wait();
    return note_received(chip, result, received);
}

enum outcome dep_target_send(struct chip *chip, struct span frame)
{
    if (frame.size > CHIP_SEND_MAX)
        return OUTCOME_NO_PEER;
    int timeout = chip_timeout(chip, SEND_TIMEOUT_MS);
    return chip_outcome(chip,
                        line_is_fast(&chip->line)
                            ? listening_send(chip, frame, timeout)
                            : nfc_target_send_bytes(chip->device, frame.data, frame.size, timeout));
}

enum outcome dep_target_receive(struct chip *chip, struct writer *received)
{
    if (!chip_begin_wait(chip))
        return OUTCOME_NO_PEER;
    int timeout = chip_timeout(chip, LINK_SILENCE_MS);
    int result = line_is_fast(&chip->line) ? listening_receive(chip, received->data, timeout)
                                           : nfc_target_receive_bytes(chip->device, received->data,
                                                                      received->capacity, timeout);
    chip_end_wait();
    return note_received(chip, result, received);
}

// Deselecting is known to time out between real boards, which is no failure.
void dep_release(struct chip *chip, bool initiator)
{
    int result = initiator                   ? nfc_initiator_deselect_target(chip->device)
                 : line_is_fast(&chip->line) ? listening_end(chip)
                                             : nfc_idle(chip->device);
    chip->timed_out |= result == NFC_ETIMEOUT;
}
