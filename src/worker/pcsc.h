// Carries out the daemon's orders on all of pcscd's readers. They serve cards, and never a peer.
#pragma once

#include <stdbool.h>

// False if it ended with a problem, which the daemon has been told.
bool serve_pcsc(void);
