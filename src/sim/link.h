// An NFC-DEP link between two chips: activation, exchanges in turn, and its end.
#pragma once

#include "sim/chip.h"

// Ends the one's poll and the other's listening.
void link_activate(struct chip *initiator, struct chip *target);
// The chip at the other end, or NULL.
const struct chip *link_peer(const struct chip *chip);
// Ends the chip's link, if any, and fails the commands that wait on it. `cause` is for the trace.
void link_end(struct chip *chip, const char *cause);
// The same, by the chip's own choice.
void link_give_up_role(struct chip *chip, const char *cause);

// Each runs a command of the chip's host, whatever state the chip is in.
void link_send_request(struct chip *chip, struct span data, bool more);
void link_change_rate(struct chip *chip, unsigned rate);
void link_check_presence(struct chip *chip);
void link_await_request(struct chip *chip);
void link_send_response(struct chip *chip, struct span data);
