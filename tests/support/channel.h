// The client's end of the socket from OpenChannel.
#pragma once

#include "support/session.h"

// Waits for an OpenChannel to succeed.
int channel_of(struct call *open);
int open_channel(struct session session);

// The result is kept.
struct span packet_of(struct span message);
void write_packet(int channel, struct span packet);
// An empty packet is the channel's end.
void assert_reads(int channel, struct span packet);
