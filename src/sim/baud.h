// The speeds of a PN532's serial line, in baud.
#pragma once

#include "base/span.h"

#define BAUD_AT_POWER_ON 115200

// For a code of SetSerialBaudRate; 0 if there is no such code.
unsigned baud_of_code(unsigned code);
bool baud_is_known(unsigned baud);
// What the host has set on a pty; 0 if that cannot be read.
unsigned baud_of_port(int master);
