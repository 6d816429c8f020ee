// The simulator under the real libnfc, and under libnfc's own tools.
#include "support/main.h"
#include "support/sim.h"

#include <nfc/nfc.h>

#define WAIT PROCESS_DEADLINE_MS
#define BUFFER_SIZE 264
#define REQUEST_MAX 262

static struct sim *sim;
static nfc_context *context;
static nfc_device *initiator;

// A target on reader 2. It returns each request with one more octet, until a call fails.
static struct {
    GThread *thread;
    nfc_device *device;
    nfc_target self;
    uint8_t atr_req[BUFFER_SIZE];
    int failure;
} echo;

static nfc_device *try_open(unsigned reader)
{
    nfc_connstring name = {0};
    g_strlcpy(name, sim_device(sim, reader), sizeof(name));
    return nfc_open(context, name);
}

static nfc_device *open_reader(unsigned reader)
{
    nfc_device *device = try_open(reader);
    ck_assert_ptr_nonnull(device);
    ck_assert_int_ge(nfc_device_set_property_int(device, NP_TIMEOUT_COMMAND, WAIT), 0);
    return device;
}

static void *run_echo(void *unused)
{
    uint8_t data[BUFFER_SIZE];
    int result = nfc_target_init(echo.device, &echo.self, echo.atr_req, BUFFER_SIZE, WAIT);
    while (result >= 0 &&
           (result = nfc_target_receive_bytes(echo.device, data, REQUEST_MAX, WAIT)) >= 0) {
        data[result] = '!';
        result = nfc_target_send_bytes(echo.device, data, (size_t)result + 1, WAIT);
    }
    echo.failure = result;
    return NULL;
}

static void start_echo(void)
{
    echo.device = open_reader(2);
    echo.self = (nfc_target){
        .nm = {NMT_DEP, NBR_UNDEFINED},
        .nti.ndi = {.abtNFCID3 = "target-id", .abtGB = "from target", .szGB = 11},
    };
    echo.thread = g_thread_new("echo", run_echo, NULL);
}

static void await_echo_failure(int failure)
{
    g_thread_join(echo.thread);
    nfc_close(echo.device);
    ck_assert_int_eq(echo.failure, failure);
}

static int find_peer(nfc_dep_mode mode, nfc_baud_rate rate, nfc_target *peer)
{
    const nfc_dep_info self = {.abtNFCID3 = "initiator", .abtGB = "from initiator", .szGB = 14};
    return nfc_initiator_select_dep_target(initiator, mode, rate, &self, peer, WAIT);
}

static void expect_echo(size_t size)
{
    uint8_t request[BUFFER_SIZE];
    uint8_t response[BUFFER_SIZE];
    for (size_t i = 0; i < size; i++)
        request[i] = (uint8_t)(i + size);
    request[size] = '!';
    ck_assert_int_eq(
        nfc_initiator_transceive_bytes(initiator, request, size, response, BUFFER_SIZE, WAIT),
        (int)size + 1);
    ck_assert_mem_eq(response, request, size + 1);
}

static void link_up(void)
{
    start_echo();
    ck_assert_int_ge(nfc_initiator_init(initiator), 0);
    ck_assert_int_eq(find_peer(NDM_PASSIVE, NBR_106, &(nfc_target){0}), 1);
    expect_echo(16);
}

static void link_down(void)
{
    ck_assert_int_ge(nfc_initiator_deselect_target(initiator), 0);
    await_echo_failure(NFC_ETGRELEASED);
}

static void expect_link_lost(void)
{
    uint8_t octet = 0;
    ck_assert_int_eq(nfc_initiator_transceive_bytes(initiator, &octet, 1, &octet, 1, WAIT),
                     NFC_ERFTRANS);
}

static void set_up_with(const char *const *flags)
{
    sim = sim_start(2, flags);
    nfc_init(&context);
    initiator = open_reader(1);
    ck_assert_int_ge(nfc_initiator_init(initiator), 0);
}

static void set_up(void)
{
    set_up_with(NULL);
}

static void set_up_realtime(void)
{
    set_up_with(ARGV("--realtime"));
}

static void tear_down(void)
{
    nfc_close(initiator);
    nfc_exit(context);
    sim_stop(sim);
}

START_TEST(every_rate_and_mode_carries_general_bytes_and_data)
{
    const nfc_baud_rate rate = (const nfc_baud_rate[]){NBR_106, NBR_212, NBR_424}[_i % 3];
    const nfc_dep_mode mode = _i < 3 ? NDM_PASSIVE : NDM_ACTIVE;
    start_echo();
    nfc_target peer;
    ck_assert_int_eq(find_peer(mode, rate, &peer), 1);
    ck_assert_mem_eq(peer.nti.ndi.abtNFCID3, "target-id", 10);
    ck_assert_uint_eq(peer.nti.ndi.szGB, 11);
    ck_assert_mem_eq(peer.nti.ndi.abtGB, "from target", 11);

    // Around the step to extended frames, and up to a response that needs two of them.
    const size_t sizes[] = {0, 1, 251, 252, 253, 261, REQUEST_MAX};
    for (size_t i = 0; i < G_N_ELEMENTS(sizes); i++)
        expect_echo(sizes[i]);
    link_down();
    ck_assert_uint_eq(sim_count(sim, "exchanges"), G_N_ELEMENTS(sizes));

    ck_assert_int_eq(echo.self.nm.nbr, rate);
    ck_assert_int_eq(echo.self.nti.ndi.ndm, mode);
    ck_assert_mem_eq(echo.atr_req, "\x1f\xd4\x00", 3);
    bool keeps_nfcid3 = mode == NDM_ACTIVE || rate == NBR_106;
    ck_assert_int_eq(memcmp(echo.atr_req + 3, "initiator", 10) == 0, keeps_nfcid3);
    ck_assert_mem_eq(echo.atr_req + 17, "from initiator", 14);
}
END_TEST

START_TEST(parting_ends_the_link_and_touching_allows_the_next)
{
    link_up();
    sim_do(sim, "part");
    expect_link_lost();
    await_echo_failure(NFC_ETGRELEASED);

    start_echo();
    sim_do(sim, "touch 2");
    sim_await_status(sim, "2=listening");
    ck_assert_int_ge(nfc_device_set_property_bool(initiator, NP_INFINITE_SELECT, false), 0);
    nfc_target peer;
    ck_assert_int_eq(find_peer(NDM_PASSIVE, NBR_106, &peer), NFC_ERFTRANS);
    sim_do(sim, "touch");
    ck_assert_int_eq(find_peer(NDM_PASSIVE, NBR_106, &peer), 1);
    expect_echo(1);
    link_down();
}
END_TEST

START_TEST(unplugging_fails_the_running_command_until_plugged)
{
    link_up();
    sim_do(sim, "unplug 2");
    await_echo_failure(NFC_EIO);
    expect_link_lost();
    ck_assert_ptr_null(try_open(2));
    sim_do(sim, "plug 2");
    link_up();
    link_down();
}
END_TEST

START_TEST(unplugging_fails_the_next_command)
{
    sim_do(sim, "unplug 1");
    ck_assert_int_eq(nfc_initiator_init(initiator), NFC_EIO);
}
END_TEST

START_TEST(timed_out_listener_can_become_initiator)
{
    nfc_target self = {.nm = {NMT_DEP, NBR_UNDEFINED}};
    uint8_t atr_req[BUFFER_SIZE];
    ck_assert_int_eq(nfc_target_init(initiator, &self, atr_req, BUFFER_SIZE, 200), NFC_ETIMEOUT);
    link_up();
    link_down();
}
END_TEST

static struct process *start_tool(const char *tool, unsigned reader)
{
    g_autofree char *device = g_strconcat("LIBNFC_DEVICE=", sim_device(sim, reader), NULL);
    const struct process_options options = {ARGV(device, "LIBNFC_AUTO_SCAN=false"), true};
    return process_start(ARGV(tool), &options);
}

static void expect_success(struct process *tool, const char *text)
{
    g_free(process_await_line(tool, text));
    ck_assert_int_eq(process_wait(tool), 0);
}

START_TEST(libnfc_tools_work_even_after_one_was_killed)
{
    sim = sim_start(2, NULL);
    struct process *target = start_tool("nfc-dep-target", 1);
    sim_await_status(sim, "1=listening");
    process_kill(target);

    target = start_tool("nfc-dep-target", 2);
    sim_await_status(sim, "2=listening");
    expect_success(start_tool("nfc-list", 1), "SAK (SEL_RES): 40");
    expect_success(start_tool("nfc-dep-initiator", 1), "Received: Hello Mars!");
    expect_success(target, "Received: Hello World!");
    sim_stop(sim);
}
END_TEST

static TCase *add_case(Suite *suite, const char *name, SFun fixture)
{
    TCase *tests = tcase_create(name);
    tcase_set_timeout(tests, 60);
    if (fixture)
        tcase_add_checked_fixture(tests, fixture, tear_down);
    suite_add_tcase(suite, tests);
    return tests;
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("sim-libnfc");
    TCase *tests = add_case(suite, "immediate", set_up);
    tcase_add_loop_test(tests, every_rate_and_mode_carries_general_bytes_and_data, 0, 6);
    tcase_add_test(tests, parting_ends_the_link_and_touching_allows_the_next);
    tcase_add_test(tests, unplugging_fails_the_running_command_until_plugged);
    tcase_add_test(tests, unplugging_fails_the_next_command);
    tcase_add_test(tests, timed_out_listener_can_become_initiator);

    tests = add_case(suite, "realtime", set_up_realtime);
    tcase_add_loop_test(tests, every_rate_and_mode_carries_general_bytes_and_data, 2, 3);
    tcase_add_test(tests, parting_ends_the_link_and_touching_allows_the_next);

    tests = add_case(suite, "tools", NULL);
    tcase_add_test(tests, libnfc_tools_work_even_after_one_was_killed);
    return suite;
}
