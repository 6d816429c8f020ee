// The properties of org.nfcsec.Reader.
#pragma once

#include "daemon/bus/object.h"

extern const struct object_class reader_class;
