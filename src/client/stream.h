#pragma once

#include <nfcsec.h>

// For the worker. It takes the socket.
NfcsecStream *stream_new(NfcsecObject *session, int fd);
