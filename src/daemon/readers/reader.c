#include "daemon/readers/reader.h"

#include "base/text.h"
#include "base/usb.h"
#include "daemon/bus/call.h"

#define OPEN_DEADLINE SECONDS(15)
#define RESTART_DELAY_MIN MILLISECONDS(50)
#define RESTART_DELAY_MAX SECONDS(2)

static void start_worker(void *user);

static enum reader_activity activity_of(const struct reader *reader)
{
    return reader->callbacks->activity(reader->user);
}

const char *reader_state(const struct reader *reader)
{
    if (!reader_is_usable(reader))
        return "unavailable";
    if (activity_of(reader) == READER_DOCUMENT)
        return "document";
    return reader_is_linked(reader) ? "linked" : "searching";
}

const char *reader_role(const struct reader *reader)
{
    enum reader_activity activity = activity_of(reader);
    return activity == READER_INITIATOR ? "initiator" : activity == READER_TARGET ? "target" : "";
}

const char *reader_problem(const struct reader *reader)
{
    return reader_is_usable(reader) ? "" : reader->problem.error.text;
}

const char *reader_problem_token(const struct reader *reader)
{
    return reader_is_usable(reader) ? "" : problem_token(reader->problem.kind);
}

const char *reader_confinement(const struct reader *reader)
{
    return !reader_is_usable(reader) ? "" : reader->unconfined ? "none" : "seccomp";
}

uint32_t reader_serial_speed(const struct reader *reader)
{
    return reader->life == READER_OPEN ? reader->climb.baud : 0;
}

uint32_t reader_bitrate(const struct reader *reader)
{
    return reader_is_linked(reader) || activity_of(reader) == READER_DOCUMENT ? reader->bitrate : 0;
}

bool reader_can_link(const struct reader *reader)
{
    return strcmp(reader->device, DEVICE_PCSC) != 0;
}

void reader_publish(struct reader *reader)
{
    char *now =
        g_strdup_printf("%s\n%s\n%s\n%s\n%u %u %u", reader->name, reader_state(reader),
                        reader_role(reader), reader_problem(reader), reader_serial_speed(reader),
                        reader_bitrate(reader), reader->fallbacks + reader->climb.fallbacks);
    if (!reader->published)
        object_announce(reader->object);
    else if (strcmp(now, reader->published) != 0)
        object_changed(reader->object);
    reader->owner->changed();
    g_free(reader->published);
    reader->published = now;
}

void reader_has_worked(struct reader *reader)
{
    reader->restart_delay = RESTART_DELAY_MIN;
    reader->problem.error.code = ERROR_NONE;
}

static void go_down(struct reader *reader, const struct error *reason)
{
    reader->life = READER_DOWN;
    reader->reopening = false;
    timer_clear(&reader->restart);
    reader->callbacks->closed(reader->user, reason);
}

void reader_reopen(struct reader *reader)
{
    go_down(reader, NULL);
    reader->reopening = true;
    child_stop(&reader->worker);
}

static void set_name(struct reader *reader, struct span name)
{
    g_free(reader->name);
    reader->name = g_strndup((const char *)name.data, name.size);
    text_make_printable(reader->name);
}

static void become_ready(struct reader *reader)
{
    reader->tried = true;
    if (!reader->logged_ready)
        log_news(&reader->log, "the reader is ready");
    reader->logged_ready = true;
    reader->life = READER_OPEN;
    reader->reopening = false;
    reader->callbacks->opened(reader->user);
    reader_publish(reader);
}

static void follow_exit(struct reader *reader)
{
    if (reader->retired) {
        reader->owner->finished(reader);
        return;
    }
    timer_start(&reader->restart, reader->restart_delay, start_worker, reader);
    reader->restart_delay = MIN(2 * reader->restart_delay, RESTART_DELAY_MAX);
}

static void on_climbed(void *user)
{
    struct reader *reader = user;
    if (reader->exited)
        follow_exit(reader);
    else if (reader->life == READER_OPENING && reader->retired)
        reader_retire(reader, NULL);
    else if (reader->life == READER_OPENING)
        become_ready(reader);
}

static void on_ready(struct reader *reader, struct span name)
{
    set_name(reader, name);
    reader->stranded = false;
    climb_start(&reader->climb, reader->owner->config());
}

static void on_unconfined(struct reader *reader, struct span cause)
{
    struct error warning;
    error_format(
        &warning, ERROR_FAILED,
        "the kernel refuses to confine the reader worker (%.*s), so a fault in libnfc could "
        "expose the keys; use a kernel with CONFIG_SECCOMP_FILTER",
        (int)MIN(cause.size, 100), (const char *)cause.data);
    if (!reader->logged_ready)
        log_problem(&reader->log, &warning);
    reader->unconfined = true;
    child_expect(&reader->worker, OPEN_DEADLINE);
}

// One of pcscd's readers has come or gone. The round's answer is still owed.
static bool on_renamed(struct reader *reader, struct span name)
{
    set_name(reader, name);
    child_expect(&reader->worker, OPEN_DEADLINE);
    reader_publish(reader);
    return true;
}

static bool on_model(struct reader *reader, struct span body)
{
    if (body.size != 1 || body.data[0] >= READER_MODEL_COUNT || reader->model != READER_MODEL_OTHER)
        return false;
    reader->model = body.data[0];
    child_expect(&reader->worker, OPEN_DEADLINE);
    return true;
}

static bool on_message(void *user, const struct message *message)
{
    struct reader *reader = user;
    if (reader_is_usable(reader) && message->type == MESSAGE_READY && !reader_can_link(reader))
        return on_renamed(reader, message->body);
    if (reader->life != READER_OPENING)
        return reader->callbacks->message(reader->user, message);
    if (message->type == MESSAGE_LINE || !climb_is_over(&reader->climb))
        return climb_on_message(&reader->climb, message);
    if (message->type == MESSAGE_MODEL)
        return on_model(reader, message->body);
    if (message->type == MESSAGE_READY)
        on_ready(reader, message->body);
    else if (message->type == MESSAGE_UNCONFINED && !reader->unconfined)
        on_unconfined(reader, message->body);
    else
        return false;
    return true;
}

static void on_failed(void *user, const struct problem *problem)
{
    struct reader *reader = user;
    // A stranded chip does not answer, and the first message says better why.
    struct problem earlier = reader->problem;
    if (reader->stranded && problem->kind == PROBLEM_NO_ANSWER)
        problem = &earlier;
    reader->stranded =
        problem->kind == PROBLEM_NO_ANSWER && (reader->stranded || !climb_is_over(&reader->climb));
    bool known = reader->problem.error.code != ERROR_NONE &&
                 strcmp(problem->error.text, reader->problem.error.text) == 0;
    reader->problem = *problem;
    if (!known) {
        log_problem(&reader->log, &problem->error);
        reader->logged_ready = false;
    }
    reader->tried = true;

    struct error reason;
    error_format(&reason, ERROR_LINK_LOST, "%s, then tap again", problem->error.text);
    go_down(reader, &reason);
    climb_on_worker_failed(&reader->climb, problem);
    reader_publish(reader);
}

static void on_exited(void *user)
{
    static const struct problem stopped = {
        PROBLEM_WORKER, {ERROR_NO_READER, "the reader worker was stopped; it is being restarted"}};
    struct reader *reader = user;
    if (reader->life != READER_DOWN)
        on_failed(reader, &stopped);
    reader->exited = true;
    if (climb_is_over(&reader->climb))
        follow_exit(reader);
}

static void start_worker(void *user)
{
    static const struct child_user callbacks = {on_message, on_failed, on_exited};
    struct reader *reader = user;
    struct problem problem;
    reader->exited = false;
    reader->climb.baud = 0;
    g_autofree char *device = reader->owner->scans && usb_is_named(reader->device)
                                  ? g_strdup_printf("%c%s", WORKER_EXACT_MARK, reader->device)
                                  : g_strdup(reader->device);
    if (!child_start(&reader->worker, device, &callbacks, reader, &problem)) {
        on_failed(reader, &problem);
        on_exited(reader);
        return;
    }
    reader->life = READER_OPENING;
    reader->model = READER_MODEL_OTHER;
    reader->unconfined = false;
    child_expect(&reader->worker, OPEN_DEADLINE);
}

struct reader *reader_new(const char *device, const struct reader_owner *owner,
                          const struct reader_user *callbacks)
{
    struct reader *reader = g_new(struct reader, 1);
    *reader = (struct reader){
        .device = g_strdup(device),
        .name = g_strdup(""),
        // Older releases of nfcsecctl look for the words "is being opened".
        .problem = {PROBLEM_OPENING, {ERROR_NONE, "the reader is being opened; wait a moment"}},
        .restart_delay = RESTART_DELAY_MIN,
        .owner = owner,
        .callbacks = callbacks,
    };
    reader->climb = (struct climb){.device = reader->device,
                                   .worker = &reader->worker,
                                   .log = &reader->log,
                                   .done = on_climbed,
                                   .user = reader};
    reader->log.device = reader->device;
    reader->object = object_new(OBJECT_READER, reader, UID_NONE);
    reader->user = callbacks->attach(reader);
    reader_publish(reader);
    start_worker(reader);
    return reader;
}

void reader_retire(struct reader *reader, const struct error *reason)
{
    reader->retired = true;
    if (!climb_is_over(&reader->climb)) {
        climb_give_up(&reader->climb);
        return;
    }
    if (activity_of(reader) != READER_SEARCHING && !reason)
        return;
    PROBLEM_SET(&reader->problem, PROBLEM_CLOSING, "the reader is being closed");
    go_down(reader, reason);
    if (child_is_running(&reader->worker))
        child_stop(&reader->worker);
    else
        reader->owner->finished(reader);
}

void reader_free(struct reader *reader)
{
    timer_clear(&reader->restart);
    reader->callbacks->detach(reader->user);
    calls_lose_reader(reader->object->path);
    object_free(reader->object);
    g_free(reader->published);
    climb_clear(&reader->climb);
    g_free(reader->device);
    g_free(reader->name);
    g_free(reader);
}
