// Making and storing keys, for `key` and `pair`.
#pragma once

#include "cli/command.h"

// --replace and --peer, which the functions below obey.
extern const GOptionEntry keys_replace_entries[], keys_peer_entries[];
bool keys_options_given(void);
bool keys_replace_wanted(void);

MUST_USE bool keys_draw(uint8_t *octets, size_t size, GError **error);
// Whether any key could have this name.
MUST_USE bool keys_check_form(const char *name, GError **error);
// Rewords no-such-key.
void keys_explain_missing(const char *name, GError **error);
void keys_explain_taken(const char *name, GError **error);
// Finds out beforehand whether keys_store would refuse the name or the options.
MUST_USE bool keys_check_name(NfcsecClient *client, const char *name, GError **error);
MUST_USE bool keys_store(NfcsecClient *client, const char *name, struct span key, GError **error);
