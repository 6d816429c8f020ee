#include "sim/timing.h"

#define SERIAL_BITS_PER_OCTET 10

#define RF_BITS_PER_OCTET 9
#define RF_FRAME_PAYLOAD 61
#define RF_FRAME_OVERHEAD 10
#define RF_TURN_ROUND MILLISECOND
// Fitted, so that whole exchanges take the reference times in docs/simulator.md.
#define PAYLOAD_HANDLING (26 * MILLISECOND / 10)

int64_t timing_serial(size_t octets, unsigned baud)
{
    return (int64_t)octets * SERIAL_BITS_PER_OCTET * 1000 * MILLISECOND / baud;
}

int64_t timing_air(size_t octets, unsigned rate)
{
    int64_t pieces = octets == 0 ? 1 : ((int64_t)octets + RF_FRAME_PAYLOAD - 1) / RF_FRAME_PAYLOAD;
    // Each piece but the last is acknowledged with an empty frame.
    int64_t frames = 2 * pieces - 1;
    int64_t bits = ((int64_t)octets + frames * RF_FRAME_OVERHEAD) * RF_BITS_PER_OCTET;
    return PAYLOAD_HANDLING + frames * RF_TURN_ROUND + bits * MILLISECOND / rate;
}
