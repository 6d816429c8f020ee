#include "base/text.h"
#include "cli/keys.h"
#include "cli/streams.h"
#include "cli/tap.h"

#include <unistd.h>

enum {
    ANSWER_MAX = 256,
    PEER_IS_SLOW_MS = 500,
};

static bool means_yes(const struct secret *line)
{
    AUTO_SECRET *text = text_decode(secret_span(line));
    if (!text || line->size > ANSWER_MAX || !g_utf8_validate((const char *)text->data, -1, NULL))
        return false;
    g_autofree char *answer = g_utf8_casefold(g_strstrip((char *)text->data), -1);
    // TRANSLATORS: the short and the long answer that confirm, in lower case.
    const char *const words[] = {"y", "yes", _("y"), _("yes"), NULL};
    return g_strv_contains(words, answer);
}

struct question {
    GCancellable *over;
    struct secret *line;
    GError *error;
};

static void ask_in_thread(GTask *task, void *source, void *data, GCancellable *unused)
{
    struct question *question = data;
    question->line = input_read_line(ANSWER_MAX, question->over, &question->error);
    g_task_return_boolean(task, true);
}

// People press Enter while they wait, and that is no answer to a question that comes later.
static struct secret *take_typed_ahead(void)
{
    while (isatty(STDIN_FILENO) && !input_is_absent() && input_comes_within(0)) {
        AUTO_SECRET *line = input_read_line(ANSWER_MAX, interrupt_cancellable(), NULL);
        if (!line || strcmp((const char *)line->data, "\n") != 0)
            return g_steal_pointer(&line);
    }
    return NULL;
}

// In a thread, so that this one hears of the peer meanwhile. NULL once `over` is cancelled.
static struct secret *ask(const char *digits, GCancellable *over, GError **error)
{
    struct secret *early = take_typed_ahead();
    prompt(_("Keep the devices together until both have answered. Does the other device show %s "
             "too? [y/N]"),
           digits);
    if (early)
        return early;
    struct question question = {.over = over};
    g_autoptr(GTask) task = g_task_new(NULL, NULL, NULL, NULL);
    g_task_set_task_data(task, &question, NULL);
    g_task_run_in_thread(task, ask_in_thread);
    while (!g_task_get_completed(task))
        g_main_context_iteration(NULL, true);
    if (!question.line)
        g_propagate_error(error, question.error);
    else if (isatty(STDIN_FILENO) && memchr(question.line->data, '\n', question.line->size))
        prompt_was_echoed();
    return question.line;
}

struct verdict {
    bool known;
    GError *error; // unless the key is stored
};

static void on_verdict(GObject *session, GAsyncResult *result, void *data)
{
    struct verdict *verdict = data;
    nfcsec_session_confirm_finish(NFCSEC_SESSION(session), result, &verdict->error);
    verdict->known = true;
}

static gboolean on_peer_is_slow(void *timer)
{
    note(_("Now waiting for the answer on the other device; keep the two together."));
    *(unsigned *)timer = 0;
    return G_SOURCE_REMOVE;
}

static bool answer(NfcsecSession *session, bool yes, GError **error)
{
    struct verdict verdict = {0};
    nfcsec_session_confirm_async(session, yes, interrupt_cancellable(), on_verdict, &verdict);
    unsigned timer = yes ? g_timeout_add(PEER_IS_SLOW_MS, on_peer_is_slow, &timer) : 0;
    while (!verdict.known)
        g_main_context_iteration(NULL, true);
    g_clear_handle_id(&timer, g_source_remove);
    if (verdict.error)
        g_propagate_error(error, verdict.error);
    return !verdict.error;
}

static bool confirm(struct tap *tap, const char *digits, GError **error)
{
    g_autoptr(GCancellable) over = cancellable_after(interrupt_cancellable());
    tap_cancel_on_end(tap, over);
    AUTO_SECRET *line = ask(digits, over, error);
    if (line && !means_yes(line)) {
        answer(tap->session, false, NULL);
        return REFUSE(error, "declined", _("you did not confirm the digits; no key is stored"));
    }
    if (line && answer(tap->session, true, error))
        return true;
    if (!line && failure_is(*error, "cancelled") && !interrupted()) {
        g_clear_error(error);
        tap_explain_end(tap, error);
    }
    if (failure_is(*error, "declined"))
        failure_reword(error, _("the other side did not confirm the digits, or could not store the "
                                "key; no key is stored"));
    else if (failure_is(*error, "timeout"))
        failure_reword(error, _("one side did not answer within 120 s; no key is stored"));
    return false;
}

static bool show_digits(const struct tap *tap, const char *name, const char *digits, GError **error)
{
    g_autoptr(JsonObject) object = tap_describe(tap);
    json_object_set_string_member(object, "name", name);
    json_object_set_string_member(object, "digits", digits);
    if (common.json)
        print_json(object);
    else
        print("%s", digits);
    return print_check(error);
}

static void explain_break(GError **error)
{
    if (failure_is(*error, "link-lost"))
        failure_reword(error, _("the devices parted, and no key was stored; run the command again "
                                "on both, and keep them together until both have answered"));
    else if (failure_is(*error, "terminated"))
        failure_reword(error, _("the other device stopped, or is running \"pipe\", and no key was "
                                "stored; run \"nfcsecctl pair\" again on both"));
    else if (g_error_matches(*error, NFCSEC_ERROR, NFCSEC_ERROR_PEER_ERROR) ||
             g_error_matches(*error, NFCSEC_ERROR, NFCSEC_ERROR_PROTOCOL_ERROR))
        failure_reword_keeping_cause(
            error, _("the pairing failed, and no key was stored; the other device may be running "
                     "\"pipe\", \"send\" or \"receive\", and if it is not, suspect a device in the "
                     "middle"));
}

static bool run(const char *name, GError **error)
{
    AUTO_TAP tap = {.client = client_open(error), .new_key = name};
    if (!tap.client || !keys_check_name(tap.client, name, error) || !input_check(error) ||
        !output_check(error))
        return false;
    bool met = tap_wait(&tap, NFCSEC_SERVICE_CHANNEL, error);
    const char *digits = met ? nfcsec_session_get_digits(tap.session) : NULL;
    if (!met || !show_digits(&tap, name, digits, error) || !confirm(&tap, digits, error)) {
        explain_break(error);
        keys_explain_taken(name, error);
        return false;
    }
    note(_("Paired. The key is stored as \"%s\"; use it with --key."), name);
    return true;
}

const struct command command_pair = {
    .name = "pair",
    .summary = N_("Compare six digits with the other device, and store a shared key"),
    .operand = OPERAND_NAME,
    .options = {keys_replace_entries},
    .run = run,
};
