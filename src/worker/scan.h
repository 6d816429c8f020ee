// The readers that the daemon takes if it is told of none.
#pragma once

#include <glib.h>

// The connection strings that libnfc's settings name or allow. libnfc's own scan opens devices
// without asking who holds them, and so breaks links and resets readers. This opens none.
GPtrArray *scan_devices(void);
