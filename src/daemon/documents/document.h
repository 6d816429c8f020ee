// org.nfcsec.Document: one passport, from the call that waits for it until it is closed. Its calls
// are jobs that run one at a time on a thread, where they can wait for the card and compute.
#pragma once

#include "daemon/bus/call.h"
#include "daemon/bus/object.h"
#include "icao/chip-proof.h"
#include "icao/terminal.h"
#include "icao/verify.h"
#include "reader/message.h"

#include <stdatomic.h>

enum {
    DOCUMENT_CALLS_MAX = 64
};

struct job;

// The way to the card, through whoever holds it.
struct card_port {
    // The answer goes to document_answer.
    void (*order)(void *user, enum message_type type, struct span command);
    void (*release)(void *user);
    void *user;
};

struct job_kind {
    // On the thread. It alone touches the document's terminal and files then.
    bool (*work)(struct job *job);
    // On the loop, after success, if the caller is still there.
    void (*reply)(struct job *job);
};

struct job {
    const struct job_kind *kind;
    struct document *document;
    struct call *call; // NULL once it has been given up
    atomic_bool given_up;
    struct document_file file;
    struct secret *octets; // the command, and then the result
    char *trust_store;
    struct verdict verdict;
    bool was_read[DATA_GROUPS + 1];
    struct scan *scan; // for Read
    bool succeeded;
    struct error error;
};

struct document {
    struct object *object;        // NULL until access has been gained
    const struct card_port *port; // NULL before it has a card, and once it is closed
    char *reader_path;            // at first the one asked for, if any
    bool any_reader;
    struct error wrong_card; // the last that came in its place
    GHashTable *shunned;     // by reader's path, until when its card is left alone
    bool bind_to_connection;
    struct error close_reason; // ERROR_NONE until it is closed
    struct client_watch creator;
    struct timer expiry;

    GQueue jobs;
    bool running; // the first job

    // How the thread talks to the card: it posts an order, and waits for the answer.
    enum message_type order;
    struct span command;
    bool answer_owed;
    GAsyncQueue *answers;

    struct terminal terminal;
    const char *cipher; // the name of the one that it was opened with
    struct secret *com, *sod;
    struct secret *groups[DATA_GROUPS + 1]; // those read so far, for Verify
    bool warned_of_store;
    bool chip_checked;
    struct chip_result chip;
};

// Takes the password. It waits for a card once it has a job.
struct document *document_new(struct password password, enum access_method method,
                              const struct options *options);
// Takes the job, and answers the call in any case.
int document_add_job(struct document *document, sd_bus_message *message,
                     const struct options *options, struct job *job);
// Gives it its object, for the caller whose job gained access.
void document_publish(struct document *document, struct client *creator);
// Releases the card and wipes what is known of it. The document then frees itself in time.
void document_close(struct document *document, const struct error *reason);

static inline bool document_is_closed(const struct document *document)
{
    return document->close_reason.code != ERROR_NONE;
}

// For whoever holds a card.
// The oldest that waits for a card on this reader, or NULL.
struct document *documents_find_waiting(const char *reader_path);
// For the error of those that then wait in vain.
void documents_note_wrong_card(const char *reader_path, const struct error *why);
// Starts on the card that the reader has found. `port` lasts until the document is closed.
void document_take_card(struct document *document, const char *reader_path,
                        const struct card_port *port);
// False if no answer was owed.
bool document_answer(struct document *document, const struct message *message);
// In place of the answer to an APDU. False if none was owed.
bool document_card_restarted(struct document *document, enum restart restart);

// For the stop. False while a thread still runs.
bool documents_stop(const struct error *reason);
