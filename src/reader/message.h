// What the daemon and a reader worker say to each other, one message a SOCK_SEQPACKET packet.
// The daemon asks and the worker answers. The worker parses what comes from the air with libnfc,
// so the daemon trusts its messages no more than the air.
#pragma once

#include "base/cursor.h"

// The worker is run as: nfcsec-reader STAMP [DEVICE]. Without a device it reports those that it
// finds, and exits. This form and WORKER_EXIT_MISMATCH must be the same in every release.
#define WORKER_NAME "nfcsec-reader"

// The device that stands for all of pcscd's readers.
#define DEVICE_PCSC "pcsc"

enum message_type {
    // To the worker
    MESSAGE_SEARCH,  // one round of looking: answered by NOBODY, CARD, INITIATOR, TARGET or REOPEN
    MESSAGE_RELEASE, // in place of our frame, or for a card: answered by UNLINKED

    // Both ways. Ours is answered by the same type, or by UNLINKED.
    MESSAGE_FRAME,
    MESSAGE_APDU,
    // Ours resets the card. The one that ends a search may hold the rate in 106 kbit/s, and
    // then a PC/SC reader's enum reader_model. UNLINKED comes unasked if the card is taken away.
    MESSAGE_CARD,

    // After READY and before the first SEARCH. Ours holds a serial speed, its own an enum
    // step_result.
    MESSAGE_STEP,

    // From the worker
    MESSAGE_DEVICE,     // the connection string of a reader that a scan found
    MESSAGE_PTY,        // before READY: brings the descriptor of a pty that it has made exclusive
    MESSAGE_UNCONFINED, // before READY, if the kernel refuses seccomp; holds the cause
    MESSAGE_MODEL,      // before READY: holds an enum reader_model
    MESSAGE_LINE,   // before READY: holds the serial speed, and the safe one for its port or 0 if
                    // fixed
    MESSAGE_READY,  // the reader is open; holds its name. PC/SC repeats it for a new name
    MESSAGE_NOBODY, // may hold an enum miss
    MESSAGE_INITIATOR, // a link is up and it is our turn; holds the rate in 106 kbit/s, and the
                       // peer's general bytes
    MESSAGE_TARGET,    // likewise, but FRAME or UNLINKED follows unasked
    MESSAGE_UNLINKED,  // may hold an enum card_loss
    MESSAGE_SLOWED,    // unasked, once a card: it is at KBIT_SLOWEST from now on
    MESSAGE_RESTARTED, // once after that, in place of an APDU's answer; holds whether it was sent
    MESSAGE_REOPEN,    // nothing is wrong, but only a new worker can go on; this one exits
    MESSAGE_FAILED,    // holds a problem; the worker then exits

    MESSAGE_TYPE_COUNT,
};

enum step_result {
    STEP_PASSED,
    STEP_REFUSED, // by the port or the chip, which does no harm
    STEP_FAILED,  // the line is bad at that speed, and is back at the old one
};

enum {
    BAUD_AT_POWER_ON = 115200,
    BAUD_BY_DEFAULT = 460800,
    KBIT_SLOWEST = 106,
    KBIT_FASTEST = 424,
};

enum reader_model {
    READER_MODEL_OTHER,
    READER_MODEL_PN53X_USB,
    READER_MODEL_ACR122U,
    READER_MODEL_COUNT,
};

// Why an ACR122U lost a card that was not taken away.
enum card_loss {
    CARD_LOSS_NONE,
    CARD_LOSS_TOO_LONG,
    CARD_LOSS_TOO_SLOW,
};

enum {
    WORKER_FD = 3,
    WORKER_EXACT_MARK = '=',  // before a DEVICE on USB: no other reader may stand in for it
    WORKER_EXIT_MISMATCH = 3, // the stamp is not its own
    MESSAGE_BODY_MAX = 65544, // the longest APDU
    SEARCH_BODY_MAX = 64,
    CARD_SILENCE_MS = 15000, // a chip can take seconds to compute
    LINK_SILENCE_MS = 2000,  // without a frame, ends the link
    DEP_GENERAL_BYTES_MAX = 47,
};

// Why a card that was there is of no use.
enum miss {
    MISS_NO_CARD,
    MISS_MEMORY_CARD, // it takes no APDUs
    MISS_FOREIGN_CARD,
    MISS_HELD_CARD,
    MISS_FORBIDDEN,
    MISS_COUNT,
};

struct message {
    enum message_type type;
    struct span body; // points into `packet`
    int descriptor;   // of a MESSAGE_PTY, which the receiver closes; else -1
    uint8_t packet[1 + MESSAGE_BODY_MAX + 1];
};

struct search {
    bool cards;         // first look for a card
    bool fast_cards;    // and raise its rate
    uint16_t poll_kbit; // then call for a target at this bit rate; 0 not to
    bool then_slowly;   // and if none answers, at KBIT_SLOWEST
    uint16_t listen_ms; // then wait this long for an initiator; 0 not to
    struct span general_bytes;
};

MUST_USE bool message_send(int fd, enum message_type type, struct span body);
MUST_USE bool message_send_pty(int fd, int pty);
// 1 for a message, 0 at the end, or -errno: -EBADMSG for a packet that is no message.
MUST_USE int message_receive(int fd, struct message *message);

void search_write(const struct search *search, struct writer *body);
MUST_USE bool search_read(struct span body, struct search *search);
