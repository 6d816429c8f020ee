// Gives each reader a tap, and hands each message of its worker to the part that awaits it.
#pragma once

#include "daemon/readers/reader.h"

extern const struct reader_user tap_dispatch;
