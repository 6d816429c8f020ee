// The methods and properties of org.nfcsec.Session.
#pragma once

#include "daemon/bus/object.h"

extern const struct object_class session_class;
