// A host that speaks PN532 frames itself, for what libnfc would never send or cannot show.
#pragma once

#include "base/span.h"
#include "support/sim.h"

int host_open(const struct sim *sim, unsigned reader);
void host_write(int host, struct span octets);
void host_expect(int host, struct span octets);

// Bodies start with the command's or the answer's code, and fit a normal frame.
void host_write_command(int host, struct span body);
// Also waits for the ACK.
void host_start(int host, struct span body);
void host_expect_answer(int host, struct span body);
void host_call(int host, struct span command, struct span answer);
// Proves that the chip works, and that it had sent nothing else.
void host_ping(int host);
