// The exchange is in docs/pairing.md.
#include "base/text.h"
#include "cli/keys.h"
#include "cli/pairing.h"
#include "cli/streams.h"
#include "cli/tap.h"
#include "crypto/compare.h"

#include <unistd.h>

enum {
    STEP_LIMIT_S = 10,
    ANSWER_LIMIT_S = 120,
    ANSWER_MAX = 256,
};

static bool send_message(NfcsecSession *session, enum pairing_message type, struct span body,
                         GError **error)
{
    AUTO_SECRET *message = pairing_write(type, body);
    g_autoptr(GBytes) bytes = nfcsec_bytes_new_wiped(message->data, message->size);
    return nfcsec_session_send(session, bytes, interrupt_cancellable(), error);
}

static bool receive_value(NfcsecSession *session, enum pairing_message type,
                          uint8_t value[PAIRING_VALUE_SIZE], GError **error)
{
    g_autoptr(NfcsecOptions) options = nfcsec_options_new();
    nfcsec_options_set_timeout(options, STEP_LIMIT_S * 1000);
    g_autoptr(GBytes) message =
        nfcsec_session_receive(session, options, interrupt_cancellable(), error);
    if (message)
        return pairing_read(bytes_span(message), type, value, PAIRING_VALUE_SIZE, error);
    if (!failure_is(*error, "timeout"))
        return false;
    g_clear_error(error);
    return REFUSE(error, "timeout",
                  _("the other device said nothing for %d s, and may be running \"pipe\"; run "
                    "\"nfcsecctl pair\" on both"),
                  STEP_LIMIT_S);
}

static bool exchange_as_sender(NfcsecSession *session, struct pairing *pairing, GError **error)
{
    uint8_t commitment[PAIRING_VALUE_SIZE];
    return keys_draw(pairing->sender, sizeof pairing->sender, error) &&
           pairing_commitment(pairing, commitment, error) &&
           send_message(session, PAIRING_COMMIT, SPAN_OF(commitment), error) &&
           receive_value(session, PAIRING_RANDOM, pairing->recipient, error) &&
           send_message(session, PAIRING_REVEAL, SPAN_OF(pairing->sender), error);
}

static bool exchange_as_recipient(NfcsecSession *session, struct pairing *pairing, GError **error)
{
    uint8_t promised[PAIRING_VALUE_SIZE], found[PAIRING_VALUE_SIZE];
    return keys_draw(pairing->recipient, sizeof pairing->recipient, error) &&
           receive_value(session, PAIRING_COMMIT, promised, error) &&
           send_message(session, PAIRING_RANDOM, SPAN_OF(pairing->recipient), error) &&
           receive_value(session, PAIRING_REVEAL, pairing->sender, error) &&
           pairing_commitment(pairing, found, error) &&
           (equal_in_constant_time(SPAN_OF(promised), SPAN_OF(found)) ||
            REFUSE(error, "protocol-error",
                   _("the peer broke its commitment, so a device may be in the middle; check the "
                     "readers before you pair again")));
}

static bool exchange(NfcsecSession *session, struct pairing *pairing, GError **error)
{
    pairing->binding = bytes_span(nfcsec_session_get_binding(session));
    return strcmp(nfcsec_session_get_role(session), "sender") == 0
               ? exchange_as_sender(session, pairing, error)
               : exchange_as_recipient(session, pairing, error);
}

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

// The peer's answer, which may come at any time.
struct verdict {
    bool known;
    GError *error;      // unless it is yes
    GCancellable *over; // cancelled when there is no point in waiting any longer
};

static void on_verdict(GObject *session, GAsyncResult *result, void *data)
{
    struct verdict *verdict = data;
    g_autoptr(GBytes) message =
        nfcsec_session_receive_finish(NFCSEC_SESSION(session), result, &verdict->error);
    uint8_t answer;
    if (message && pairing_read(bytes_span(message), PAIRING_ANSWER, &answer, 1, &verdict->error) &&
        answer != 1)
        failure_set(&verdict->error, "declined",
                    _("the other side did not confirm the digits; no key is stored"));
    verdict->known = true;
    if (verdict->error)
        g_cancellable_cancel(verdict->over);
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

static gboolean on_too_late(void *flag)
{
    *(bool *)flag = true;
    return G_SOURCE_CONTINUE;
}

static bool await_verdict(struct verdict *verdict, GError **error)
{
    if (!verdict->known)
        note(_("Now waiting for the answer on the other device; keep the two together."));
    bool too_late = false;
    unsigned timer = g_timeout_add_seconds(ANSWER_LIMIT_S, on_too_late, &too_late);
    while (!verdict->known && !too_late)
        g_main_context_iteration(NULL, true);
    g_source_remove(timer);
    if (!verdict->known)
        return REFUSE(error, "timeout",
                      _("the other side did not answer within %d s; no key is stored"),
                      ANSWER_LIMIT_S);
    if (!verdict->error)
        return true;
    g_propagate_error(error, g_steal_pointer(&verdict->error));
    return false;
}

static bool exchange_answers(const struct tap *tap, const char *digits, struct verdict *verdict,
                             GError **error)
{
    g_autoptr(GError) problem = NULL;
    AUTO_SECRET *line = ask(digits, verdict->over, &problem);
    bool yes = line && means_yes(line);
    if (line && !send_message(tap->session, PAIRING_ANSWER, OCTETS(yes), &problem) && !yes)
        g_clear_error(&problem);
    if (line && !yes)
        return REFUSE(error, "declined", _("you did not confirm the digits; no key is stored"));
    if (!problem)
        return await_verdict(verdict, error);
    if (failure_is(problem, "io-error")) {
        g_propagate_error(error, g_steal_pointer(&problem));
        return false;
    }
    // The session is over, so the verdict is at hand. If it is no, that is the better reason.
    while (!verdict->known)
        g_main_context_iteration(NULL, true);
    if (await_verdict(verdict, error))
        tap_explain_end(tap, error);
    return false;
}

static bool confirm(struct tap *tap, const char *digits, GError **error)
{
    g_autoptr(GCancellable) over = cancellable_after(interrupt_cancellable());
    g_autoptr(GCancellable) listening = cancellable_after(interrupt_cancellable());
    g_autoptr(NfcsecOptions) options = nfcsec_options_new();
    struct verdict verdict = {.over = over};
    nfcsec_options_set_timeout(options, NFCSEC_TIMEOUT_NEVER);
    nfcsec_session_receive_async(tap->session, options, listening, on_verdict, &verdict);
    tap_cancel_on_end(tap, over);

    bool confirmed = exchange_answers(tap, digits, &verdict, error);
    g_cancellable_cancel(listening);
    while (!verdict.known)
        g_main_context_iteration(NULL, true);
    g_clear_error(&verdict.error);
    return confirmed;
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
        failure_reword_keeping_cause(error, _("the channel failed, and no key was stored; run the "
                                              "command again on both"));
}

static bool run(const char *name, GError **error)
{
    AUTO_TAP tap = {.client = client_open(error), .pairing = true};
    struct pairing pairing = {0};
    WIPE_ON_EXIT(pairing);
    char digits[PAIRING_DIGITS_SIZE];
    if (!tap.client || !keys_check_name(tap.client, name, error) || !input_check(error) ||
        !output_check(error) || !tap_wait(&tap, NFCSEC_SERVICE_CHANNEL, error))
        return false;
    if (!exchange(tap.session, &pairing, error) || !pairing_digits(&pairing, digits, error) ||
        !show_digits(&tap, name, digits, error) || !confirm(&tap, digits, error)) {
        explain_break(error);
        return false;
    }
    AUTO_SECRET *key = pairing_key(&pairing, error);
    if (!key || !keys_store(tap.client, name, secret_span(key), error))
        return false;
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
