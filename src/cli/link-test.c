#include "cli/link-test.h"

#include "base/greeting.h"
#include "cli/link-report.h"
#include "cli/reader-choice.h"
#include "cli/tap.h"

enum {
    // A turn ends with whichever comes first.
    TURN_MS = 2000,
    TURN_OCTETS_MAX = 16 * LINK_MESSAGE_MAX,
    OPENING_LIMIT_S = 10,
    SILENCE_LIMIT_S = 60, // a message in the shortest frames takes long
};

struct test {
    NfcsecClient *client;
    NfcsecReader *reader; // of the last session; before that a guess, or NULL
    NfcsecSession *session;
    struct link_report report;
    struct link_try *try;
};

// The reader's path is left out, since it may hold a serial number.
static void look_at_own_side(struct test *test)
{
    struct link_side *own = &test->report.own;
    const char *version = nfcsec_client_get_version(test->client);
    g_strlcpy(own->program, NFCSEC_VERSION, sizeof own->program);
    if (version)
        g_strlcpy(own->daemon, version, sizeof own->daemon);
    if (!test->reader)
        return;
    g_strlcpy(own->driver, nfcsec_reader_get_device(test->reader), sizeof own->driver);
    own->driver[strcspn(own->driver, ":/")] = '\0';
    // A reader that is being opened anew has no speed.
    if (nfcsec_reader_get_serial_speed(test->reader) > 0)
        own->serial_speed = nfcsec_reader_get_serial_speed(test->reader);
    own->fallbacks = nfcsec_reader_get_fallbacks(test->reader);
}

static void find_reader(struct test *test)
{
    g_autoptr(GPtrArray) readers = readers_chosen(test->client);
    for (unsigned i = 0; i < readers->len; i++)
        if (test->session ? strcmp(nfcsec_object_get_path(readers->pdata[i]),
                                   nfcsec_session_get_reader_path(test->session)) == 0
                          : readers->len == 1)
            g_set_object(&test->reader, readers->pdata[i]);
}

static bool put(struct test *test, enum link_type type, GError **error)
{
    uint8_t octets[LINK_MESSAGE_MAX];
    struct writer writer = WRITER_ON(octets);
    look_at_own_side(test);
    link_message_write(type, &test->report.own, &writer);
    g_autoptr(GBytes) message = g_bytes_new(octets, writer.size);
    return nfcsec_session_send(test->session, message, interrupt_cancellable(), error);
}

static GBytes *get(struct test *test, int seconds, GError **error)
{
    g_autoptr(NfcsecOptions) options = nfcsec_options_new();
    nfcsec_options_set_timeout(options, seconds * 1000);
    return nfcsec_session_receive(test->session, options, interrupt_cancellable(), error);
}

static bool refuse_malformed(GError **error)
{
    return REFUSE(error, "protocol-error",
                  _("the peer sent a message that is malformed or out of turn; run \"nfcsecctl "
                    "doctor --link\" again on both"));
}

static bool refuse_foreign(struct span message, GError **error)
{
    const char *command = greeting_command(message);
    return REFUSE(
        error, "protocol-error",
        _("the other device seems to run \"%s\"; run \"nfcsecctl doctor --link\" on both"),
        command ? command : "pipe");
}

static bool greet(struct test *test, GError **error)
{
    // If the peer has ended the session, what it said before that tells why.
    if (!put(test, LINK_HELLO, error) && (interrupted() || failure_is(*error, "link-lost")))
        return false;
    g_clear_error(error);
    g_autoptr(GBytes) message = get(test, OPENING_LIMIT_S, error);
    if (!message && failure_is(*error, "timeout"))
        failure_reword(error,
                       _("the other device said nothing for %d s, and may be running \"pipe\"; run "
                         "\"nfcsecctl doctor --link\" on both"),
                       OPENING_LIMIT_S);
    else if (!message && failure_is(*error, "terminated"))
        failure_reword(error, _("the other device stopped, or runs \"pair\"; run \"nfcsecctl "
                                "doctor --link\" on both"));
    if (!message)
        return false;
    enum link_type type;
    enum link_reading reading = link_message_read(bytes_span(message), &type, &test->report.peer);
    if (reading == LINK_FOREIGN)
        return refuse_foreign(bytes_span(message), error);
    if (reading == LINK_OTHER_VERSION)
        return REFUSE(error, "protocol-error",
                      _("the devices have different versions of the link test; update the older "
                        "one"));
    if (reading != LINK_READ || type != LINK_HELLO)
        return refuse_malformed(error);
    test->report.knows_peer = true;
    return true;
}

static void count_message(struct link_flow *flow, size_t size, int64_t began)
{
    flow->octets += (uint32_t)size;
    flow->microseconds = g_get_monotonic_time() - began;
}

static bool send_turn(struct test *test, GError **error)
{
    struct link_flow *flow = &test->try->sent;
    int64_t began = g_get_monotonic_time();
    while (flow->octets < TURN_OCTETS_MAX &&
           flow->microseconds < TURN_MS * G_TIME_SPAN_MILLISECOND) {
        if (!put(test, LINK_DATA, error))
            return false;
        count_message(flow, LINK_MESSAGE_MAX, began);
    }
    return put(test, LINK_OVER, error);
}

static bool receive_turn(struct test *test, GError **error)
{
    struct link_flow *flow = &test->try->received;
    for (int64_t began = g_get_monotonic_time();;) {
        g_autoptr(GBytes) message = get(test, SILENCE_LIMIT_S, error);
        enum link_type type;
        if (!message)
            return false;
        if (link_message_read(bytes_span(message), &type, &test->report.peer) != LINK_READ ||
            type == LINK_HELLO)
            return refuse_malformed(error);
        if (type == LINK_OVER)
            return true;
        if (flow->octets >= TURN_OCTETS_MAX || g_bytes_get_size(message) != LINK_MESSAGE_MAX)
            return refuse_malformed(error);
        count_message(flow, LINK_MESSAGE_MAX, began);
    }
}

// One way at a time, so that each figure is that of a plain transfer.
static bool take_turns(struct test *test, GError **error)
{
    bool first = g_strcmp0(nfcsec_session_get_role(test->session), "sender") == 0;
    if (first ? send_turn(test, error) && receive_turn(test, error)
              : receive_turn(test, error) && send_turn(test, error))
        return true;
    if (failure_is(*error, "terminated") || failure_is(*error, "timeout"))
        failure_reword(error, _("the other device stopped the test; run \"nfcsecctl doctor "
                                "--link\" again on both"));
    return false;
}

static bool try_session(struct test *test, GError **error)
{
    struct link_try *try = test->try = &test->report.tries[test->report.count++];
    find_reader(test);
    try->role = test->reader ? nfcsec_reader_get_role(test->reader) : "";
    try->bitrate = test->reader ? nfcsec_reader_get_bitrate(test->reader) : 0;
    try->frame_size = nfcsec_session_get_frame_size(test->session);
    note(_("Testing the link; keep the devices together for a few seconds."));
    if (greet(test, error) && take_turns(test, error))
        return true;
    try->failure = g_intern_string(failure_token(*error));
    return false;
}

static bool try_once(struct test *test, GError **error)
{
    AUTO_TAP tap = {.client = g_object_ref(test->client), .counterpart = "doctor --link"};
    if (!tap_wait(&tap, NFCSEC_SERVICE_CHANNEL, error))
        return false;
    test->session = tap.session;
    bool passed = try_session(test, error);
    test->session = NULL;
    return passed;
}

// A fast link that breaks comes back slow, and the report is to show whether that works.
static bool try_until_done(struct test *test, GError **error)
{
    for (unsigned round = 1; !try_once(test, error); round++) {
        if (round > 1 && test->report.count < round && failure_is(*error, "timeout")) {
            g_clear_error(error);
            return REFUSE(error, "link-lost",
                          _("the link broke, and did not come back in time; keep the devices "
                            "together, or raise --timeout"));
        }
        if (!failure_is(*error, "link-lost"))
            return false;
        if (round == LINK_TRIES_MAX) {
            failure_reword(error, _("the link broke in every try; keep the devices still, or set "
                                    "serial-speed = 115200 and bitrate = 106 on both"));
            return false;
        }
        g_clear_error(error);
        struct link_try try = test->try ? *test->
        try:
            (struct link_try){0};
        note(_("The link broke at %u kbit/s, with %u octets sent and %u received. Trying again."),
             try.bitrate, try.sent.octets, try.received.octets);
    }
    return true;
}

bool link_test_run(GError **error)
{
    g_autoptr(NfcsecClient) client = client_open(error);
    if (!client)
        return false;
    struct test test = {.client = client};
    find_reader(&test);
    bool passed = try_until_done(&test, error);
    look_at_own_side(&test);
    // That no link forms is worth a report too.
    if (test.report.count > 0 || failure_is(*error, "timeout"))
        link_report_print(&test.report, *error);
    g_clear_object(&test.reader);
    return passed;
}
