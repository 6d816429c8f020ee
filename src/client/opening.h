#pragma once

#include <gio/gio.h>

void opening_init_initable(GInitableIface *interface);
void opening_init_async_initable(GAsyncInitableIface *interface);
