#pragma once

#include <nfcsec.h>

#include <glib/gi18n-lib.h>

#define ERROR_NEW(code, ...) g_error_new(NFCSEC_ERROR, NFCSEC_ERROR_##code, __VA_ARGS__)

GError *error_from_token(const char *token, const char *message);
// For an error reply, be it the daemon's or the bus's.
GError *error_from_reply(GDBusMessage *reply);
GError *error_daemon_stopped(void);
GError *error_bus_closed(void);
