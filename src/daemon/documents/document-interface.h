// Manager.OpenDocument, and the methods and properties of org.nfcsec.Document.
#pragma once

#include "daemon/bus/object.h"

extern const struct object_class document_class;

int document_open(sd_bus_message *message, void *user, sd_bus_error *unused);
