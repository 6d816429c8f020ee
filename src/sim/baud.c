#include "sim/baud.h"

// The kernel's own structure has the speed as a number. It clashes with <termios.h>.
#include <asm/termbits.h>
#include <glib.h>
#include <sys/ioctl.h>

static const unsigned speeds[] = {9600,   19200,  38400,  57600,  115200,
                                  230400, 460800, 921600, 1288000};

unsigned baud_of_code(unsigned code)
{
    return code < G_N_ELEMENTS(speeds) ? speeds[code] : 0;
}

bool baud_is_known(unsigned baud)
{
    for (size_t i = 0; i < G_N_ELEMENTS(speeds); i++)
        if (speeds[i] == baud)
            return true;
    return false;
}

unsigned baud_of_port(int master)
{
#ifdef TCGETS2
    struct termios2 settings;
    return ioctl(master, TCGETS2, &settings) == 0 ? settings.c_ospeed : 0;
#else
    struct termios settings;
    return ioctl(master, TCGETS, &settings) == 0 ? settings.c_ospeed : 0;
#endif
}
