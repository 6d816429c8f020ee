#include "daemon/documents/document.h"

#include "daemon/core/background.h"
#include "daemon/readers/readers.h"

#define UNUSED_LIFETIME SECONDS(120)
#define CLOSED_LIFETIME SECONDS(30)
#define WRONG_CARD_PAUSE SECONDS(1)

static GList *documents; // oldest first

// What the thread gets in place of an answer once the document is closed.
static struct secret no_answer;
// And when the card has been reset in place of answering.
static struct secret restarted;

static void pass_order_on(void *user)
{
    struct document *document = user;
    document->answer_owed = !document_is_closed(document);
    if (document->answer_owed)
        document->port->order(document->port->user, document->order, document->command);
    else
        g_async_queue_push(document->answers, &no_answer);
}

bool document_card_restarted(struct document *document, enum restart restart)
{
    if (!document->answer_owed || document->order != MESSAGE_APDU)
        return false;
    document->answer_owed = false;
    document->terminal.card.restart = restart; // the thread is waiting
    g_async_queue_push(document->answers, &restarted);
    return true;
}

bool document_answer(struct document *document, const struct message *message)
{
    if (!document->answer_owed || message->type != document->order)
        return false;
    document->answer_owed = false;
    g_async_queue_push(document->answers, secret_copy(message->body));
    return true;
}

// On the thread.
static struct secret *order(struct document *document, enum message_type type, struct span command,
                            struct error *error)
{
    document->order = type;
    document->command = command;
    background_post(pass_order_on, document);
    struct secret *answer = g_async_queue_pop(document->answers);
    if (answer == &no_answer)
        *error = document->close_reason;
    else if (answer == &restarted)
        error_format(error, ERROR_LINK_LOST,
                     "the document stopped answering; lay it on the reader again, and keep it "
                     "still");
    else
        return answer;
    return NULL;
}

static struct secret *transmit(void *context, struct span command, struct error *error)
{
    return order(context, MESSAGE_APDU, command, error);
}

static bool reset(void *context, struct error *error)
{
    AUTO_SECRET *answer = order(context, MESSAGE_CARD, SPAN_EMPTY, error);
    return answer != NULL;
}

struct document *document_new(struct password password, enum access_method method,
                              const struct options *options)
{
    struct document *document = g_new(struct document, 1);
    *document = (struct document){
        .reader_path = g_strdup(options->reader),
        .any_reader = !options->reader,
        .shunned = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free),
        .bind_to_connection = options->bind_to_connection,
        .answers = g_async_queue_new(),
        .terminal = {.card = {.transmit = transmit, .reset = reset, .context = document},
                     .random = &random_system,
                     .password = password,
                     .method = method},
    };
    documents = g_list_append(documents, document);
    return document;
}

static void document_free(void *user)
{
    struct document *document = user;
    documents = g_list_remove(documents, document);
    timer_clear(&document->expiry);
    g_clear_pointer(&document->object, object_free);
    g_async_queue_unref(document->answers);
    g_hash_table_unref(document->shunned);
    g_free(document->reader_path);
    g_free(document);
}

// Answers the call, if it is still there, with `failure` or else with the result.
static void end_job(struct job *job, const struct error *failure)
{
    g_queue_remove(&job->document->jobs, job);
    if (job->call && failure) {
        call_fail(job->call, failure);
    } else if (job->call) {
        job->kind->reply(job);
        call_free(job->call);
    }
    secret_free(job->octets);
    g_free(job->trust_store);
    g_free(job->scan);
    g_free(job);
}

// For a closed document whose thread has ended.
static void wind_up(struct document *document)
{
    for (struct job *job; (job = g_queue_peek_head(&document->jobs));)
        end_job(job, &document->close_reason);
    terminal_close(&document->terminal);
    secret_clear(&document->com);
    secret_clear(&document->sod);
    for (size_t i = 0; i < G_N_ELEMENTS(document->groups); i++)
        secret_clear(&document->groups[i]);
    timer_start(&document->expiry, document->object ? CLOSED_LIFETIME : 0, document_free, document);
}

void document_close(struct document *document, const struct error *reason)
{
    if (document_is_closed(document))
        return;
    document->close_reason = *reason;
    client_watch_stop(&document->creator);
    timer_clear(&document->expiry);
    const struct card_port *port = g_steal_pointer(&document->port);
    if (port)
        port->release(port->user);
    if (document->answer_owed)
        g_async_queue_push(document->answers, &no_answer);
    document->answer_owed = false;
    if (document->object)
        object_changed(document->object);
    if (!document->running)
        wind_up(document);
}

static void on_unused(void *user)
{
    document_close(
        user, &(struct error){ERROR_TIMEOUT, "the document was not used for 120 s; open it again"});
}

static void run_next(struct document *document);

static void work(void *user)
{
    struct job *job = user;
    job->succeeded = job->kind->work(job);
}

// A card that shows no sign of being a document must not keep the call from another reader. It has
// not met the password, so it may be tried again, in case it is exchanged.
static bool pass_over_card(struct document *document, const struct job *job)
{
    if (job->succeeded || document->object || document_is_closed(document) ||
        !document->any_reader || document->terminal.applet_selected ||
        document->terminal.card_access || job->error.code == ERROR_FAILED ||
        readers_count_usable() < 2)
        return false;
    uint64_t until = loop_now() + WRONG_CARD_PAUSE;
    g_hash_table_insert(document->shunned, g_steal_pointer(&document->reader_path),
                        g_memdup2(&until, sizeof until));
    document->wrong_card = job->error;
    document->running = false;
    const struct card_port *port = g_steal_pointer(&document->port);
    port->release(port->user);
    return true;
}

static void conclude(void *user)
{
    struct job *job = user;
    struct document *document = job->document;
    if (pass_over_card(document, job))
        return;
    if (!job->succeeded && !terminal_is_secure(&document->terminal))
        document_close(document, &job->error);
    // Access that was gained just as the card went is worth nothing.
    bool in_vain = !document->object && document_is_closed(document);
    end_job(job, in_vain ? &document->close_reason : job->succeeded ? NULL : &job->error);
    document->running = false;
    if (document_is_closed(document))
        wind_up(document);
    else
        run_next(document);
}

static void run_next(struct document *document)
{
    if (document->running || !document->port)
        return;
    if (!document->jobs.head) {
        timer_start(&document->expiry, UNUSED_LIFETIME, on_unused, document);
        return;
    }
    timer_clear(&document->expiry);
    document->running = background_run_apart(work, conclude, document->jobs.head->data);
    if (!document->running)
        document_close(document, &(struct error){ERROR_BUSY, "no thread can be started; raise the "
                                                             "daemon's limit on tasks"});
}

static void explain_timeout(const struct document *document, struct error *error)
{
    if (document->wrong_card.code != ERROR_NONE)
        *error = document->wrong_card;
    else if (document->port)
        error_format(error, ERROR_TIMEOUT,
                     "the chip did not grant access in time; raise the option \"timeout\"");
    else if (readers_check_usable(document->reader_path, error))
        error_format(error, ERROR_TIMEOUT,
                     "no document came in time; lay it on the reader, and close any session or "
                     "document that holds the reader, as \"nfcsecctl close --all\" does");
}

static void abandon(void *user, struct call *call, const struct error *why)
{
    struct job *job = user;
    struct document *document = job->document;
    struct error error = *why;
    if (why->code == ERROR_TIMEOUT && !document->object)
        explain_timeout(document, &error);
    call_fail(g_steal_pointer(&job->call), &error);
    job->given_up = true;
    if (!document->object)
        document_close(document, &error);
    else if (!document->running || job != document->jobs.head->data)
        end_job(job, why);
}

int document_add_job(struct document *document, sd_bus_message *message,
                     const struct options *options, struct job *job)
{
    struct error error = document->close_reason;
    if (document->jobs.length >= DOCUMENT_CALLS_MAX)
        error_format(&error, ERROR_BUSY, "%d calls are waiting for this document; let some finish",
                     DOCUMENT_CALLS_MAX);
    job->document = document;
    if (error.code == ERROR_NONE)
        job->call = call_hold(message, options, abandon, job, &error);
    if (!job->call) {
        end_job(job, &error);
        if (!document->object)
            document_close(document, &error);
        return bus_reply_error(message, &error);
    }
    g_queue_push_tail(&document->jobs, job);
    run_next(document);
    return 1;
}

static void on_creator_left(void *user)
{
    document_close(user, &(struct error){ERROR_TERMINATED, "the connection that the document was "
                                                           "bound to has left the bus"});
}

void document_publish(struct document *document, struct client *creator)
{
    document->object = object_new(OBJECT_DOCUMENT, document, creator->uid);
    object_follow(document->object, creator);
    object_announce(document->object);
    if (document->bind_to_connection)
        client_watch_start(&document->creator, creator, on_creator_left, document);
}

// Until it has a card, its only job is the opening.
static bool waits_on(const struct document *document, const char *reader_path)
{
    const struct job *opening = document->jobs.head ? document->jobs.head->data : NULL;
    const uint64_t *shunned_until = g_hash_table_lookup(document->shunned, reader_path);
    return !document->port && !document_is_closed(document) && opening &&
           call_is_permitted(opening->call) && (!shunned_until || loop_now() >= *shunned_until) &&
           (!document->reader_path || strcmp(document->reader_path, reader_path) == 0);
}

struct document *documents_find_waiting(const char *reader_path)
{
    for (const GList *item = documents; item; item = item->next)
        if (waits_on(item->data, reader_path))
            return item->data;
    return NULL;
}

void documents_note_wrong_card(const char *reader_path, const struct error *why)
{
    for (const GList *item = documents; item; item = item->next)
        if (waits_on(item->data, reader_path))
            ((struct document *)item->data)->wrong_card = *why;
}

void document_take_card(struct document *document, const char *reader_path,
                        const struct card_port *port)
{
    document->port = port;
    g_free(document->reader_path);
    document->reader_path = g_strdup(reader_path);
    run_next(document);
}

bool documents_stop(const struct error *reason)
{
    for (GList *item = documents, *next; item; item = next) {
        struct document *document = item->data;
        next = item->next;
        document_close(document, reason);
        if (!document->running)
            document_free(document);
    }
    return documents == NULL;
}
