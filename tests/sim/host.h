// A host that speaks PN532 frames itself, for what libnfc would never send or cannot show.
#pragma once

#include "base/span.h"
#include "support/sim.h"

#define HOST_NFCID3 1, 2, 3, 4, 5, 6, 7, 8, 9, 10
#define HOST_FELICA 1, 0xfe, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0
// The commands that make a link, and their answers at 106 kbit/s.
#define HOST_LISTEN                                                                                \
    OCTETS(0x8c, 0x03, 0x08, 0x00, 0x12, 0x34, 0x56, 0x40, HOST_FELICA, HOST_NFCID3, 0, 0)
#define HOST_ACTIVATED OCTETS(0x8d, 0x04, 17, 0xd4, 0x00, HOST_NFCID3, 0, 0, 0, 0)
#define HOST_POLL(rate_code) OCTETS(0x56, 0, rate_code, 0x02, HOST_NFCID3)
#define HOST_FOUND OCTETS(0x57, 0x00, 0x01, HOST_NFCID3, 0, 0, 0, 0x09, 0)

int host_open(const struct sim *sim, unsigned reader);
void host_write(int host, struct span octets);
void host_read(int host, uint8_t *octets, size_t size);
void host_expect(int host, struct span octets);

// Bodies start with the command's or the answer's code, and fit a normal frame.
void host_write_command(int host, struct span body);
// Also waits for the ACK.
void host_start(int host, struct span body);
void host_expect_answer(int host, struct span body);
void host_call(int host, struct span command, struct span answer);
// Proves that the chip works, and that it had sent nothing else.
void host_ping(int host);
