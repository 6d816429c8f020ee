#include "bench/bare.h"

#include "bench/bench.h"

#include <nfc/nfc.h>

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

static nfc_device *open_reader(nfc_context *context, const char *device)
{
    nfc_connstring name = "";
    g_strlcpy(name, device, sizeof name);
    nfc_device *reader = nfc_open(context, name);
    ck_assert_ptr_nonnull(reader);
    return reader;
}

double bare_time(int kbit, const struct exchange *series, size_t count, unsigned repeats)
{
    struct sim *sim = sim_start(2, ARGV("--realtime"));
    nfc_context *context;
    nfc_init(&context);
    nfc_device *initiator = open_reader(context, sim_device(sim, 1));
    struct script script = {open_reader(context, sim_device(sim, 2)), series, count, repeats};
    GThread *target = g_thread_new("target", answer, &script);
    nfc_target found;
    ck_assert_int_ge(nfc_initiator_init(initiator), 0);
    ck_assert_int_gt(nfc_initiator_select_dep_target(initiator, NDM_PASSIVE,
                                                     kbit == 424 ? NBR_424 : NBR_106, NULL, &found,
                                                     TIMEOUT_MS),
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
    nfc_close(initiator);
    nfc_close(script.target);
    nfc_exit(context);
    sim_stop(sim);
    return samples_quantile(&times, 0.5);
}
