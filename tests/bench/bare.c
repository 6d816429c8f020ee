#include "bench/bare.h"

#include "document/document.h"
#include "icao/opening.h"
#include "icao/reading.h"

#include <fcntl.h>
#include <nfc/nfc.h>
#include <termios.h>
#include <unistd.h>

enum {
    BUFFER_SIZE = 264,
    TIMEOUT_MS = 5000,
};

struct script {
    nfc_device *target;
    const struct exchange *series;
    size_t count;
    unsigned repeats;
};

static void *answer(void *data)
{
    const struct script *script = data;
    uint8_t frame[BUFFER_SIZE];
    nfc_target self = {.nm = {NMT_DEP, NBR_UNDEFINED}};
    bool linked = nfc_target_init(script->target, &self, frame, sizeof frame, TIMEOUT_MS) >= 0;
    for (size_t i = 0; linked && i < script->repeats * script->count; i++)
        linked = nfc_target_receive_bytes(script->target, frame, sizeof frame, TIMEOUT_MS) >= 0 &&
                 nfc_target_send_bytes(script->target, frame,
                                       script->series[i % script->count].response, TIMEOUT_MS) >= 0;
    return NULL;
}

static speed_t port_setting(unsigned baud)
{
    static const struct {
        unsigned baud;
        speed_t setting;
    } settings[] = {{115200, B115200}, {230400, B230400}, {460800, B460800}, {921600, B921600}};
    for (size_t i = 0; i < G_N_ELEMENTS(settings); i++)
        if (settings[i].baud == baud)
            return settings[i].setting;
    ck_abort_msg("no port runs at %u baud", baud);
    return B0;
}

static nfc_baud_rate rate_of(struct speeds speeds)
{
    return speeds.kbit == 424 ? NBR_424 : speeds.kbit == 212 ? NBR_212 : NBR_106;
}

// libnfc sets the port only as it opens it, so both ends of the line can be changed behind it.
static nfc_device *open_reader(nfc_context *context, struct sim *sim, unsigned number,
                               unsigned baud)
{
    nfc_connstring name = "";
    g_strlcpy(name, sim_device(sim, number), sizeof name);
    nfc_device *reader = nfc_open(context, name);
    ck_assert_ptr_nonnull(reader);

    sim_do(sim, text("speed %u %u", number, baud));
    int port = open(sim_path(sim, number), O_RDWR | O_NOCTTY | O_CLOEXEC);
    struct termios settings;
    ck_assert(port >= 0 && tcgetattr(port, &settings) == 0 &&
              cfsetspeed(&settings, port_setting(baud)) == 0 &&
              tcsetattr(port, TCSANOW, &settings) == 0);
    close(port);
    return reader;
}

static void assert_ran_at(struct sim *sim, struct speeds speeds)
{
    struct speeds used = speeds_in_use(sim);
    ck_assert_uint_eq(used.baud, speeds.baud);
    ck_assert_uint_eq(used.kbit, speeds.kbit);
}

double bare_link_time(struct speeds speeds, const struct exchange *series, size_t count,
                      unsigned repeats)
{
    struct sim *sim = sim_start(2, ARGV("--realtime"));
    nfc_context *context;
    nfc_init(&context);
    nfc_device *initiator = open_reader(context, sim, 1, speeds.baud);
    struct script script = {open_reader(context, sim, 2, speeds.baud), series, count, repeats};
    GThread *target = g_thread_new("target", answer, &script);
    nfc_target found;
    ck_assert_int_ge(nfc_initiator_init(initiator), 0);
    ck_assert_int_gt(nfc_initiator_select_dep_target(initiator, NDM_PASSIVE, rate_of(speeds), NULL,
                                                     &found, TIMEOUT_MS),
                     0);

    struct samples times = {0};
    uint8_t frame[BUFFER_SIZE] = {0};
    while (times.count < repeats) {
        pause_at_random(50, 100);
        bool carried = true;
        double began = now_ms();
        for (size_t i = 0; carried && i < count; i++)
            carried =
                nfc_initiator_transceive_bytes(initiator, frame, series[i].request, frame,
                                               sizeof frame, TIMEOUT_MS) == (int)series[i].response;
        samples_add(&times, now_ms() - began);
        ck_assert(carried);
    }
    g_thread_join(target);
    assert_ran_at(sim, speeds);
    nfc_close(initiator);
    nfc_close(script.target);
    nfc_exit(context);
    sim_stop(sim);
    return samples_quantile(&times, 0.5);
}

static struct secret *transmit_to_card(void *reader, struct span command, struct error *error)
{
    uint8_t response[BUFFER_SIZE];
    int size = nfc_initiator_transceive_bytes(reader, command.data, command.size, response,
                                              sizeof response, TIMEOUT_MS);
    ck_assert_int_ge(size, 0);
    return secret_copy(SPAN(response, (size_t)size));
}

static bool refuse_reset(void *reader, struct error *error)
{
    return FAIL(error, ERROR_FAILED, "the card had to be reset");
}

// The card answers only under secure messaging, which takes microseconds for an APDU.
double bare_card_time(struct speeds speeds, const char *folder, unsigned repeats)
{
    struct sim *sim = sim_start(1, ARGV("--realtime", "--passport-dir", folder));
    nfc_context *context;
    nfc_init(&context);
    nfc_device *reader = open_reader(context, sim, 1, speeds.baud);
    nfc_modulation modulation = {NMT_ISO14443A, rate_of(speeds)};
    nfc_target found;
    ck_assert_int_ge(nfc_initiator_init(reader), 0);
    ck_assert_int_gt(nfc_initiator_select_passive_target(reader, modulation, NULL, 0, &found), 0);
    struct terminal terminal = {
        .card = {.transmit = transmit_to_card, .reset = refuse_reset, .context = reader},
        .random = &random_system,
        .password = {PASSWORD_CAN, secret_copy(SPAN_TEXT(CAN))},
    };
    struct error error;
    ck_assert_msg(terminal_open(&terminal, &error), "%s", error.text);

    struct samples times = {0};
    struct document_file dg2 = document_file_of(FILE_DG1 + 1);
    while (times.count < repeats) {
        double began = now_ms();
        AUTO_SECRET *content = reading_fetch(&terminal, &dg2, NULL, &error);
        samples_add(&times, now_ms() - began);
        ck_assert_msg(content, "%s", error.text);
    }
    assert_ran_at(sim, speeds);
    terminal_close(&terminal);
    nfc_close(reader);
    nfc_exit(context);
    sim_stop(sim);
    return samples_quantile(&times, 0.5);
}
