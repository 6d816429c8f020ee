// org.nfcsec.Manager, at the root path.
#pragma once

#include "daemon/object.h"

extern const struct object_class manager_class;
