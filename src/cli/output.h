// Lines for people and for scripts. Whatever is put into one, it stays one line of plain text.
#pragma once

#include "base/span.h"

#include <json-glib/json-glib.h>

// To standard error.
void note(const char *format, ...) G_GNUC_PRINTF(1, 2);
// Leaves the line open, for an answer. The next note starts a new line, unless the terminal has.
void prompt(const char *format, ...) G_GNUC_PRINTF(1, 2);
void prompt_was_echoed(void);
// Overwrites the last such line. The next note erases it. Only for a terminal.
void note_progress(const char *text);
// Erases it, if there is one.
void note_progress_end(void);
void note_json(JsonObject *object);

// To standard output. The first failure is kept for print_check, and later lines are dropped.
void print(const char *format, ...) G_GNUC_PRINTF(1, 2);
void print_json(JsonObject *object);
// For a record that must not be lost. After a signal, only a second one ends its wait.
void print_json_even_if_interrupted(JsonObject *object);
// Prints `secret`, which needs no escaping, as a further member without json-glib copying it.
void print_json_with_secret(JsonObject *object, const char *member, const char *secret);
void print_secret(const char *secret);
// For text of our own that has several lines.
void print_help(const char *text);
MUST_USE bool print_check(GError **error);

void json_set_hex(JsonObject *object, const char *member, struct span octets);
// Null for NULL and for empty text.
void json_set_text_or_null(JsonObject *object, const char *member, const char *text);
void json_set_number_or_null(JsonObject *json, const char *member, uint32_t number, uint32_t none);
// The object owns the result.
JsonArray *json_add_array(JsonObject *object, const char *member);
