// What waiting for a peer and waiting for a document have in common.
#pragma once

#include "cli/command.h"

// The operation's callback fills this in.
struct waiting {
    void *result;
    GError *error;
};

// Whether the daemon has taken up the operation, and has not refused it at once.
bool waiting_is_taken_up(NfcsecClient *client, struct waiting *waiting);
// Says `invitation` once the daemon has taken up the operation, and what stands in its way.
void waiting_announce(NfcsecClient *client, struct waiting *waiting, bool for_document,
                      const char *invitation);
// Returns the result.
MUST_USE void *waiting_finish(struct waiting *waiting, GError **error);

// Rewords a timeout if a session or a document holds the readers. False if none does.
bool waiting_blame_holders(NfcsecClient *client, bool for_document, GError **error);
bool waiting_sees_peer(NfcsecClient *client);
