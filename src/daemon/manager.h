// org.nfcsec.Manager, at the root path.
#pragma once

#include "daemon/bus/object.h"

extern const struct object_class manager_class;
