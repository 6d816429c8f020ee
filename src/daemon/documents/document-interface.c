#include "daemon/documents/document-interface.h"

#include "daemon/documents/chip-check.h"
#include "daemon/documents/fetching.h"
#include "daemon/documents/scan-reply.h"
#include "daemon/documents/scan.h"
#include "daemon/readers/readers.h"
#include "icao/mrz.h"
#include "icao/opening.h"

enum {
    OPTIONS_OF_FIELDS = OPTION_DOCUMENT_NUMBER | OPTION_DATE_OF_BIRTH | OPTION_DATE_OF_EXPIRY,
    OPTIONS_OF_PASSWORDS = OPTIONS_OF_FIELDS | OPTION_MRZ | OPTION_CAN,
};

static struct job *job_new(const struct job_kind *kind)
{
    struct job *job = g_new0(struct job, 1);
    job->kind = kind;
    return job;
}

static bool gain_access(struct job *job)
{
    return terminal_open(&job->document->terminal, &job->error);
}

static void reply_with_document(struct job *job)
{
    const struct terminal *terminal = &job->document->terminal;
    job->document->cipher = terminal->sm.cipher ? terminal->sm.cipher->name : "none";
    document_publish(job->document, job->call->caller.client);
    sd_bus_reply_method_return(job->call->message, "oa{sv}", job->document->object->path, 2,
                               "access", "s", access_name(terminal->access), "cipher", "s",
                               job->document->cipher);
}

static bool read_method(const struct options *options, enum access_method *method,
                        struct error *error)
{
    static const char *const names[] = {
        [METHOD_AUTO] = "auto",
        [METHOD_PACE] = "pace",
        [METHOD_BAC] = "bac",
    };
    for (*method = METHOD_AUTO; *method < G_N_ELEMENTS(names); (*method)++)
        if (!options->method || g_ascii_strcasecmp(options->method, names[*method]) == 0)
            return *method != METHOD_BAC || !options->can ||
                   FAIL(error, ERROR_INVALID_ARGUMENT,
                        "BAC cannot use a CAN; give the MRZ, or use the method pace");
    return FAIL(error, ERROR_INVALID_ARGUMENT, "unknown method \"%.60s\"; use auto, pace or bac",
                options->method);
}

static bool read_password(const struct options *options, struct password *password,
                          struct error *error)
{
    unsigned given = options->given & OPTIONS_OF_PASSWORDS;
    password->kind = given == OPTION_CAN ? PASSWORD_CAN : PASSWORD_MRZ;
    if (given == OPTION_CAN)
        password->text = can_from_text(options->can, error);
    else if (given == OPTION_MRZ)
        password->text = mrz_information_from_text(options->mrz, error);
    else if (given == OPTIONS_OF_FIELDS)
        password->text = mrz_information_from_fields(
            options->document_number, options->date_of_birth, options->date_of_expiry, error);
    else
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "one password is needed; give \"mrz\", or \"can\", or all of "
                    "\"document-number\", \"date-of-birth\" and \"date-of-expiry\"");
    return password->text != NULL;
}

int document_open(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    static const struct job_kind opening = {gain_access, reply_with_document};
    struct options options;
    struct password password;
    enum access_method method;
    struct error error;
    if (!options_read(message,
                      OPTIONS_OF_WAITING | OPTION_READER | OPTION_BIND | OPTION_METHOD |
                          OPTIONS_OF_PASSWORDS,
                      &options, &error) ||
        (options.reader && !readers_check_exists(options.reader, &error)) ||
        !read_method(&options, &method, &error) || !read_password(&options, &password, &error))
        return bus_reply_error(message, &error);
    return document_add_job(document_new(password, method, &options), message, &options,
                            job_new(&opening));
}

static void reply_with_octets(struct job *job)
{
    bus_reply_octets(job->call->message, secret_span(job->octets));
}

static int read_file(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    static const struct job_kind reading = {document_fetch_named, reply_with_octets};
    const char *name;
    struct document_file file;
    struct error error;
    if (!(sd_bus_message_read(message, "s", &name) >= 0 || bus_unreadable(&error)) ||
        !document_file_parse(name, &file, &error))
        return bus_reply_error(message, &error);
    struct job *job = job_new(&reading);
    job->file = file;
    return document_add_job(user, message, NULL, job);
}

static bool send_command(struct job *job)
{
    AUTO_SECRET *octets = g_steal_pointer(&job->octets);
    struct apdu command;
    if (terminal_parse_command(secret_span(octets), &command, &job->error))
        job->octets = terminal_transmit(&job->document->terminal, &command, &job->error);
    return job->octets != NULL;
}

static int transmit(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    static const struct job_kind transmitting = {send_command, reply_with_octets};
    struct apdu command;
    struct error error;
    AUTO_SECRET *octets = bus_read_octets(message, &error);
    if (!octets || !terminal_parse_command(secret_span(octets), &command, &error))
        return bus_reply_error(message, &error);
    struct job *job = job_new(&transmitting);
    job->octets = g_steal_pointer(&octets);
    return document_add_job(user, message, NULL, job);
}

static void reply_with_verdict(struct job *job)
{
    const struct verdict *verdict = &job->verdict;
    sd_bus_message *reply = bus_new_reply(job->call->message);
    sd_bus_message_open_container(reply, 'a', "{sv}");
    sd_bus_message_append(reply, "{sv}{sv}", "signature-valid", "b", verdict->signature_valid,
                          "trusted", "b", verdict->trusted);
    sd_bus_message_open_container(reply, 'e', "sv");
    sd_bus_message_append(reply, "s", "groups");
    sd_bus_message_open_container(reply, 'v', "a{sb}");
    sd_bus_message_open_container(reply, 'a', "{sb}");
    for (unsigned i = 1; i <= DATA_GROUPS; i++)
        if (job->was_read[i])
            sd_bus_message_append(reply, "{sb}", document_file_of_group(i).name,
                                  verdict->vouched[i]);
    for (int level = 0; level < 3; level++)
        sd_bus_message_close_container(reply);
    sd_bus_message_append(reply, "{sv}{sv}", "signer", "s", verdict->signer, "problem", "s",
                          verdict->problem);
    sd_bus_message_close_container(reply);
    bus_send(reply);
}

static int verify(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    static const struct job_kind verifying = {document_verify, reply_with_verdict};
    struct job *job = job_new(&verifying);
    job->trust_store = g_strdup(readers_config()->trust_store);
    return document_add_job(user, message, NULL, job);
}

static int read_all(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    static const struct job_kind scanning = {scan_document, scan_reply};
    struct options options;
    struct error error;
    if (!options_read(message, OPTIONS_OF_WAITING | OPTION_CHECK_CHIP | OPTION_WITH_FILES, &options,
                      &error))
        return bus_reply_error(message, &error);
    struct job *job = job_new(&scanning);
    job->trust_store = g_strdup(readers_config()->trust_store);
    job->scan = g_new0(struct scan, 1);
    job->scan->check_chip = options.check_chip || !(options.given & OPTION_CHECK_CHIP);
    job->scan->with_files = options.with_files;
    return document_add_job(user, message, &options, job);
}

static bool check_chip(struct job *job)
{
    struct chip_result kept_by_document;
    return document_check_chip(job, &kept_by_document);
}

static void reply_with_chip(struct job *job)
{
    const struct chip_result *result = &job->document->chip;
    sd_bus_reply_method_return(job->call->message, "a{sv}", 3, "chip", "s",
                               chip_state_name(result->state), "method", "s",
                               chip_method_name(result->method), "trusted", "b", result->trusted);
}

static int authenticate_chip(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    static const struct job_kind checking = {check_chip, reply_with_chip};
    struct options options;
    struct error error;
    if (!options_read(message, OPTIONS_OF_WAITING, &options, &error))
        return bus_reply_error(message, &error);
    struct job *job = job_new(&checking);
    job->trust_store = g_strdup(readers_config()->trust_store);
    return document_add_job(user, message, &options, job);
}

static int close_document(sd_bus_message *message, void *user, sd_bus_error *unused)
{
    document_close(user,
                   &(struct error){ERROR_TERMINATED, "the document was closed; open it again"});
    return bus_reply_empty(message);
}

PROPERTY_GETTER(get_state, document, "s", document_is_closed(self) ? "closed" : "open")
PROPERTY_GETTER(get_reader, document, "o", self->reader_path)
PROPERTY_GETTER(get_owner, document, "u", self->object->owner)
PROPERTY_GETTER(get_close_reason, document, "s", error_token(self->close_reason.code))

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD_WITH_ARGS("ReadFile", SD_BUS_ARGS("s", name), SD_BUS_RESULT("ay", content),
                            read_file, BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("Transmit", SD_BUS_ARGS("ay", apdu), SD_BUS_RESULT("ay", response),
                            transmit, BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("Verify", SD_BUS_NO_ARGS, SD_BUS_RESULT("a{sv}", report), verify,
                            BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("Read", SD_BUS_ARGS("a{sv}", options), SD_BUS_RESULT("a{sv}", document),
                            read_all, BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("AuthenticateChip", SD_BUS_ARGS("a{sv}", options),
                            SD_BUS_RESULT("a{sv}", result), authenticate_chip, BUS_METHOD_FLAGS),
    SD_BUS_METHOD_WITH_ARGS("Close", SD_BUS_NO_ARGS, SD_BUS_NO_RESULT, close_document,
                            BUS_METHOD_FLAGS),
    SD_BUS_SIGNAL_WITH_ARGS("Progress", SD_BUS_ARGS("s", name, "u", done, "u", total), 0),
    SD_BUS_PROPERTY("State", "s", get_state, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("Reader", "o", get_reader, 0, SD_BUS_VTABLE_PROPERTY_CONST),
    SD_BUS_PROPERTY("Owner", "u", get_owner, 0, SD_BUS_VTABLE_PROPERTY_CONST),
    SD_BUS_PROPERTY("CloseReason", "s", get_close_reason, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_VTABLE_END,
};

const struct object_class document_class = {"org.nfcsec.Document", "document", vtable};
