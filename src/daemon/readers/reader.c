#include "daemon/readers/reader.h"

#include "base/text.h"
#include "daemon/readers/readers.h"
#include "daemon/tap/tap.h"

#define OPEN_DEADLINE SECONDS(15)

#define RESTART_DELAY_MAX SECONDS(2)

static void start_worker(void *user);

void reader_enter(struct reader *reader, enum reader_phase phase)
{
    reader->phase = phase;
    timer_clear(&reader->pause);
    MUST(sd_event_source_set_enabled(reader->news_check,
                                     phase == PHASE_OUR_TURN ? SD_EVENT_ON : SD_EVENT_OFF));
}

void reader_end_link(struct reader *reader, const struct error *reason)
{
    if (reader->document)
        document_close(g_steal_pointer(&reader->document), reason);
    else if (reader->peer)
        peer_free(g_steal_pointer(&reader->peer), reason);
    else
        return;
    reader_publish(reader);
}

void reader_release(struct reader *reader, uint64_t deadline)
{
    reader_enter(reader, PHASE_RELEASING);
    child_send(&reader->worker, MESSAGE_RELEASE, SPAN_EMPTY);
    child_expect(&reader->worker, deadline);
}

static void on_ready(struct reader *reader, struct span name)
{
    g_free(reader->name);
    reader->name = g_strndup((const char *)name.data, name.size);
    text_make_printable(reader->name);
    reader->tried = true;
    if (!reader->logged_ready)
        log_news(&reader->log, "the reader is ready");
    reader->logged_ready = true;
    reader_rest(reader, 0);
    reader_publish(reader);
}

static bool on_message(void *user, const struct message *message)
{
    struct reader *reader = user;
    enum reader_phase phase = reader->phase;
    enum message_type type = message->type;
    if (phase == PHASE_OPENING && type == MESSAGE_READY)
        on_ready(reader, message->body);
    else if (phase == PHASE_SEARCHING && (type == MESSAGE_INITIATOR || type == MESSAGE_TARGET))
        reader_on_activated(reader, type == MESSAGE_INITIATOR, message->body);
    else if (phase == PHASE_THEIR_TURN && type == MESSAGE_FRAME)
        reader_on_frame(reader, message->body);
    else if (phase == PHASE_SEARCHING && type == MESSAGE_CARD)
        reader_on_card(reader);
    else if (phase == PHASE_SEARCHING
                 ? type == MESSAGE_NOBODY
                 : type == MESSAGE_UNLINKED && (phase == PHASE_THEIR_TURN || phase >= PHASE_CARD))
        reader_on_round_over(reader);
    else if (phase == PHASE_RELEASING && (type == MESSAGE_APDU || type == MESSAGE_CARD))
        child_expect(&reader->worker, ROUND_DEADLINE); // the answer for a document that has closed
    else
        return phase == PHASE_CARD && document_answer(reader->document, message);
    return true;
}

static void on_failed(void *user, const char *problem)
{
    struct reader *reader = user;
    bool known = reader->problem.code != ERROR_NONE && strcmp(problem, reader->problem.text) == 0;
    error_format(&reader->problem, ERROR_NO_READER, "%s", problem);
    if (!known) {
        log_problem(&reader->log, &reader->problem);
        reader->logged_ready = false;
    }
    reader->tried = true;
    reader_enter(reader, PHASE_DOWN);

    struct error reason;
    error_format(&reason, ERROR_LINK_LOST, "%s, then tap again", problem);
    reader_end_link(reader, &reason);
    reader_publish(reader);
}

static void on_exited(void *user)
{
    struct reader *reader = user;
    if (reader->phase != PHASE_DOWN)
        on_failed(reader, "the reader worker was stopped; it is being restarted");
    if (reader->retired) {
        readers_remove(reader);
        return;
    }
    timer_start(&reader->pause, reader->restart_delay, start_worker, reader);
    reader->restart_delay = MIN(2 * reader->restart_delay, RESTART_DELAY_MAX);
}

static void start_worker(void *user)
{
    static const struct child_user callbacks = {on_message, on_failed, on_exited};
    struct reader *reader = user;
    struct error error;
    if (!child_start(&reader->worker, reader->device, &callbacks, reader, &error)) {
        on_failed(reader, error.text);
        on_exited(reader);
        return;
    }
    reader_enter(reader, PHASE_OPENING);
    child_expect(&reader->worker, OPEN_DEADLINE);
}

struct reader *reader_new(const char *device)
{
    struct reader *reader = g_new(struct reader, 1);
    *reader = (struct reader){
        .device = g_strdup(device),
        .name = g_strdup(""),
        // `nfcsecctl doctor` waits while it sees the words "is being opened".
        .problem = {ERROR_NONE, "the reader is being opened; wait a moment"},
        .restart_delay = RESTART_DELAY_MIN,
    };
    reader->log.device = reader->device;
    reader->object = object_new(&reader_class, reader, UID_NONE);
    MUST(sd_event_add_post(loop_get(), &reader->news_check, reader_check_for_news, reader));
    reader_enter(reader, PHASE_DOWN);
    reader_publish(reader);
    start_worker(reader);
    return reader;
}

void reader_retire(struct reader *reader, const struct error *reason)
{
    reader->retired = true;
    if ((reader->peer || reader->document) && !reason)
        return;
    error_format(&reader->problem, ERROR_NO_READER, "the reader is being closed");
    reader_enter(reader, PHASE_DOWN);
    reader_end_link(reader, reason);
    if (child_is_running(&reader->worker))
        child_stop(&reader->worker);
    else
        readers_remove(reader);
}

void reader_free(struct reader *reader)
{
    timer_clear(&reader->pause);
    sd_event_source_disable_unref(reader->news_check);
    object_free(reader->object);
    g_free(reader->published);
    g_free(reader->device);
    g_free(reader->name);
    g_free(reader);
}
