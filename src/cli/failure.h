// Every error has a token, which decides the exit status. Both are public: add, but never change.
#pragma once

#include <glib.h>
#include <stdbool.h>

// `token` lasts for ever.
void failure_set(GError **error, const char *token, const char *format, ...) G_GNUC_PRINTF(3, 4);

// Sets the error and is false, for `return REFUSE(error, token, ...)`.
#define REFUSE(...) (failure_set(__VA_ARGS__), false)
#define BAD_USAGE(error, ...) REFUSE(error, "invalid-argument", __VA_ARGS__)

// These take the library's errors too.
const char *failure_token(const GError *error);
bool failure_is(const GError *error, const char *token);
// Adds it to the message, in brackets.
void failure_add_hint(GError **error, const char *hint);
// Puts our own words in place of the daemon's, which are English and speak of D-Bus.
void failure_reword(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);
// The same for a token with many causes. For those who read English, the daemon's stays.
void failure_reword_keeping_cause(GError **error, const char *text);
// Whether our messages are not translated, so that the daemon's fit in with them.
bool speaks_english(void);
