#include "cli/waiting.h"

#include "cli/describe.h"
#include "cli/holders.h"
#include "cli/reader-choice.h"

static unsigned count_readers(NfcsecClient *client, const char *state)
{
    g_autoptr(GPtrArray) readers = readers_chosen(client);
    unsigned count = 0;
    for (unsigned i = 0; i < readers->len; i++)
        count += strcmp(nfcsec_reader_get_state(readers->pdata[i]), state) == 0;
    return count;
}

static void warn_if_no_reader_works(NfcsecClient *client)
{
    g_autoptr(GPtrArray) readers = readers_chosen(client);
    if (count_readers(client, "unavailable") < readers->len)
        return;
    for (unsigned i = 0; i < readers->len; i++)
        note(_("The reader %s is not usable: %s"), nfcsec_reader_get_device(readers->pdata[i]),
             speaks_english() ? nfcsec_reader_get_problem(readers->pdata[i])
                              : _("plug it in, or ask \"nfcsecctl doctor\" for the fix"));
    if (readers->len == 0)
        note(_("The daemon has no reader; plug one in, or run \"nfcsecctl doctor\"."));
}

// A handshake ends by itself, and a finished secret makes way for its owner's next peer.
static bool is_in_the_way(NfcsecObject *holder, bool for_document)
{
    const char *state =
        NFCSEC_IS_SESSION(holder) ? nfcsec_session_get_state(NFCSEC_SESSION(holder)) : NULL;
    return !state || strcmp(state, "confirmed-sch") == 0 ||
           (for_document && strcmp(state, "confirmed-sse") == 0);
}

// NULL if nothing of the user's is in the way.
static char *describe_own_holders(NfcsecClient *client, bool for_document)
{
    g_autoptr(GPtrArray) holders = holders_list_own(client);
    g_autoptr(GString) names = g_string_new("");
    const char *id = NULL;
    for (unsigned i = 0; i < holders->len; i++) {
        if (!is_in_the_way(holders->pdata[i], for_document))
            continue;
        g_string_append(names, id ? ", " : "");
        id = describe_id(holders->pdata[i]);
        g_string_append_printf(
            names, NFCSEC_IS_SESSION(holders->pdata[i]) ? _("session %s") : _("document %s"), id);
    }
    return id ? g_strdup_printf(_("something of yours still holds a reader (%s); end it with "
                                  "\"nfcsecctl close %s\" or \"nfcsecctl close --all\""),
                                names->str, id)
              : NULL;
}

bool waiting_is_taken_up(NfcsecClient *client, struct waiting *waiting)
{
    if (!nfcsec_client_ping(client, interrupt_cancellable(), NULL))
        return false;
    // A refusal came before the ping's answer, and is ready to be dispatched.
    while (!waiting->error && !waiting->result && g_main_context_iteration(NULL, false))
        continue;
    return !waiting->error;
}

void waiting_announce(NfcsecClient *client, struct waiting *waiting, bool for_document,
                      const char *invitation)
{
    if (common.timeout_ms == 0 || !waiting_is_taken_up(client, waiting))
        return;
    g_autofree char *holders = describe_own_holders(client, for_document);
    warn_if_no_reader_works(client);
    note("%s", invitation);
    if (holders && !waiting->result && count_readers(client, "searching") == 0)
        note(_("Still waiting, but %s."), holders);
}

void *waiting_finish(struct waiting *waiting, GError **error)
{
    while (!waiting->result && !waiting->error)
        g_main_context_iteration(NULL, true);
    if (waiting->error)
        g_propagate_error(error, g_steal_pointer(&waiting->error));
    return waiting->result;
}

// Each busy reader has one open session or document, and other users' are not shown to us.
static bool others_hold_a_reader(NfcsecClient *client)
{
    g_autoptr(GPtrArray) own = holders_list_own(client);
    g_autoptr(GPtrArray) sessions = nfcsec_client_list_sessions(client);
    unsigned explained = own->len;
    for (unsigned i = 0; i < sessions->len; i++)
        explained += strcmp(nfcsec_session_get_state(sessions->pdata[i]), "idle") == 0;
    return count_readers(client, "linked") + count_readers(client, "document") > explained;
}

bool waiting_blame_holders(NfcsecClient *client, bool for_document, GError **error)
{
    g_autofree char *holders = describe_own_holders(client, for_document);
    if (holders)
        failure_reword(error, "%s", holders);
    // Asked twice: for a moment after our own attempt has ended, the peer has no session.
    else if (others_hold_a_reader(client) &&
             nfcsec_client_ping(client, interrupt_cancellable(), NULL) &&
             others_hold_a_reader(client))
        failure_reword(error, _("another user holds the reader; try again later, or raise "
                                "--timeout"));
    else
        return false;
    return true;
}

bool waiting_sees_peer(NfcsecClient *client)
{
    return count_readers(client, "linked") > 0;
}
