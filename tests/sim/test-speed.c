// The serial line's speeds, and its faults.
#include "sim/frame.h"
#include "sim/host.h"
#include "support/main.h"

#include <poll.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#define SET_REGISTER OCTETS(0x08, 0x63, 0x02, 0x80)
#define GET_REGISTER OCTETS(0x06, 0x63, 0x02)

static struct sim *sim;
static int host;

static void set_up(void)
{
    sim = sim_start(2, ARGV("--trace-commands"));
    host = host_open(sim, 1);
}

static void tear_down(void)
{
    close(host);
    sim_stop(sim);
}

static void set_port(speed_t speed)
{
    struct termios settings;
    ck_assert(tcgetattr(host, &settings) == 0 && cfsetspeed(&settings, speed) == 0 &&
              tcsetattr(host, TCSANOW, &settings) == 0);
}

static void assert_speeds(const char *expected)
{
    ck_assert_str_eq(sim_command(sim, "speeds"), expected);
}

static void assert_trace(const char *prefix, const char *expected)
{
    g_auto(GStrv) lines = sim_trace(sim, prefix);
    g_autofree char *text = g_strjoinv("\n", lines);
    ck_assert_str_eq(text, expected);
}

// For octets that get no reply. Each answer takes a turn of the simulator's loop, whose poll makes
// Linux deliver what was written to a pty.
static void let_octets_arrive(void)
{
    for (int i = 0; i < 3; i++)
        sim_command(sim, "status");
}

static void start_fast(void)
{
    sim_do(sim, "speed 1 460800");
    set_port(B460800);
    host_ping(host);
}

static void hold_simulator(void)
{
    ck_assert_int_eq(kill(sim->process->pid, SIGSTOP), 0);
    ck_assert_int_eq(waitpid(sim->process->pid, NULL, WUNTRACED), sim->process->pid);
}

START_TEST(speed_changes_with_the_ack)
{
    host_call(host, OCTETS(0x10, 0x06), OCTETS(0x11));
    assert_speeds("ok 1=115200 2=115200");
    host_write(host, FRAME_ACK_OCTETS);
    set_port(B460800);
    host_ping(host);
    assert_speeds("ok 1=460800 2=115200");
    assert_trace("", "command reader=1 code=10 parameters=06\n"
                     "speed reader=1 baud=460800\n"
                     "command reader=1 code=02 parameters=");
}
END_TEST

START_TEST(another_command_calls_the_change_off)
{
    host_call(host, OCTETS(0x10, 0x06), OCTETS(0x11));
    host_ping(host);
    host_write(host, FRAME_ACK_OCTETS);
    host_ping(host);
    assert_speeds("ok 1=115200 2=115200");
}
END_TEST

START_TEST(ack_counts_though_the_simulator_reads_it_late)
{
    host_call(host, OCTETS(0x10, 0x07), OCTETS(0x11));
    hold_simulator();
    host_write(host, FRAME_ACK_OCTETS);
    set_port(B921600);
    host_write_command(host, OCTETS(0x00, 0x00, 0xab));
    ck_assert_int_eq(kill(sim->process->pid, SIGCONT), 0);
    host_expect(host, FRAME_ACK_OCTETS);
    host_expect_answer(host, OCTETS(0x01, 0x00, 0xab));
}
END_TEST

START_TEST(command_at_another_speed_is_lost)
{
    host_ping(host);
    set_port(B230400);
    host_write_command(host, SET_REGISTER);
    let_octets_arrive();
    set_port(B115200);
    host_call(host, GET_REGISTER, OCTETS(0x07, 0x00));
}
END_TEST

START_TEST(answer_at_another_speed_is_lost)
{
    host_start(host, HOST_LISTEN);
    set_port(B230400);
    int peer = host_open(sim, 2);
    host_call(peer, HOST_POLL(0), HOST_FOUND);
    host_ping(peer);
    close(peer);
    set_port(B115200);
    host_ping(host);
}
END_TEST

START_TEST(bad_or_refused_change_gets_error_frame)
{
    const struct span commands[] = {OCTETS(0x10), OCTETS(0x10, 0x09), OCTETS(0x10, 0x06, 0x00),
                                    OCTETS(0x10, 0x06)};
    if (_i == 3)
        sim_do(sim, "fault 1 fixed-speed");
    host_start(host, commands[_i]);
    host_expect(host, FRAME_ERROR_OCTETS);
    host_write(host, FRAME_ACK_OCTETS);
    host_ping(host);
}
END_TEST

START_TEST(speed_outlasts_the_host_but_not_the_power)
{
    start_fast();
    close(host);
    assert_speeds("ok 1=460800 2=115200");
    sim_do(sim, "unplug 1");
    ck_assert(g_str_has_prefix(sim_command(sim, "speed 1 230400"), "error: reader 1 is unplugged"));
    sim_do(sim, "plug 1");
    assert_speeds("ok 1=115200 2=115200");
    host = host_open(sim, 1);
}
END_TEST

START_TEST(restart_resets_the_chip_and_leaves_the_port)
{
    start_fast();
    host_call(host, SET_REGISTER, OCTETS(0x09));
    int peer = host_open(sim, 2);
    host_start(peer, HOST_LISTEN);
    host_call(host, HOST_POLL(0), HOST_FOUND);
    sim_do(sim, "restart 1");
    close(peer);
    assert_trace("release", "release initiator=1 target=2 cause=restarted");
    set_port(B115200);
    host_call(host, GET_REGISTER, OCTETS(0x07, 0x00));
}
END_TEST

// In one write, so that no pause can give the chip time.
static void wake_and_set_register(size_t padding)
{
    uint8_t octets[FRAME_MAX] = {0x55, 0x55};
    struct writer all = {.data = octets, .capacity = sizeof octets, .size = padding};
    writer_put(&all,
               OCTETS(0x00, 0x00, 0xff, 0x05, 0xfb, 0xd4, 0x08, 0x63, 0x02, 0x80, 0x3f, 0x00));
    host_write(host, writer_span(&all));
}

static const struct {
    size_t padding;
    bool fast;
    bool heard;
} wakings[] = {{16, false, true}, {16, true, false}, {44, true, false}, {46, true, true}};

START_TEST(fast_chip_is_deaf_for_a_millisecond_after_waking)
{
    if (wakings[_i / 2].fast)
        start_fast();
    if (_i % 2 == 0)
        host_call(host, OCTETS(0x16, 0xf0), OCTETS(0x17, 0x00));
    else
        host_start(host, HOST_LISTEN);
    wake_and_set_register(wakings[_i / 2].padding);
    if (wakings[_i / 2].heard) {
        host_expect(host, FRAME_ACK_OCTETS);
        host_expect_answer(host, OCTETS(0x09));
        return;
    }
    const uint8_t zeros[46] = {0};
    host_write(host, SPAN_OF(zeros));
    host_call(host, GET_REGISTER, OCTETS(0x07, 0x00));
}
END_TEST

START_TEST(peer_wakes_a_listening_chip)
{
    start_fast();
    host_start(host, HOST_LISTEN);
    int peer = host_open(sim, 2);
    host_call(peer, HOST_POLL(0), HOST_FOUND);
    host_expect_answer(host, HOST_ACTIVATED);
    host_ping(host);
    close(peer);
}
END_TEST

static const struct {
    const char *fault;
    const char *speed;
    speed_t port;
    bool passes;
} adapters[] = {
    {"fault 1 noisy-above-115200", "speed 1 115200", B115200, true},
    {"fault 1 noisy-above-115200", "speed 1 230400", B230400, false},
    {"fault 1 noisy-above-230400", "speed 1 230400", B230400, true},
    {"fault 1 noisy-above-230400", "speed 1 460800", B460800, false},
    {"fault 1 dead-above-115200", "speed 1 115200", B115200, true},
    {"fault 1 dead-above-115200", "speed 1 230400", B230400, false},
};

START_TEST(bad_adapter_spoils_a_long_command_above_its_speed)
{
    sim_do(sim, adapters[_i].fault);
    sim_do(sim, adapters[_i].speed);
    set_port(adapters[_i].port);
    uint8_t echo[250] = {0x00};
    host_write_command(host, SPAN_OF(echo));
    if (adapters[_i].passes) {
        echo[0] = 0x01;
        host_expect(host, FRAME_ACK_OCTETS);
        host_expect_answer(host, SPAN_OF(echo));
        return;
    }
    let_octets_arrive();
    sim_do(sim, "mend 1");
    host_ping(host);
    assert_trace("command", "command reader=1 code=02 parameters=");
}
END_TEST

// A NACK is short enough to get through nearly always, and has the answer sent again.
START_TEST(noise_damages_two_percent_of_an_answer)
{
    start_fast();
    uint8_t echo[240] = {0x00}, frame[sizeof echo + 8];
    host_start(host, SPAN_OF(echo));
    host_read(host, frame, sizeof frame);
    sim_do(sim, "fault 1 noisy-above-115200");
    unsigned damaged = 0, all = 0;
    while (all < 10000) {
        host_write(host, OCTETS(0x00, 0x00, 0xff, 0xff, 0x00, 0x00));
        let_octets_arrive();
        if (poll(&(struct pollfd){host, POLLIN, 0}, 1, 20) == 0)
            continue;
        uint8_t again[sizeof frame];
        host_read(host, again, sizeof again);
        for (size_t i = 0; i < sizeof frame; i++, all++)
            damaged += again[i] != frame[i];
    }
    ck_assert_double_eq_tol((double)damaged / all, 0.02, 0.007);
}
END_TEST

static bool is_exclusive(int port)
{
    int exclusive;
    ck_assert_int_eq(ioctl(port, TIOCGEXCL, &exclusive), 0);
    return exclusive;
}

START_TEST(port_is_exclusive_only_while_its_host_is_there)
{
    int holder = host_open(sim, 1);
    ck_assert(flock(holder, LOCK_EX) == 0 && ioctl(holder, TIOCEXCL) == 0);
    host_ping(holder);
    host_ping(holder);
    ck_assert(is_exclusive(host));
    close(holder);
    for (int waited = 0; is_exclusive(host); waited++) {
        ck_assert_int_lt(waited, PROCESS_DEADLINE_MS);
        g_usleep(G_TIME_SPAN_MILLISECOND);
    }
}
END_TEST

START_TEST(port_without_flock_is_exclusive_until_unplugged)
{
    ck_assert_int_eq(ioctl(host, TIOCEXCL), 0);
    host_ping(host);
    ck_assert(is_exclusive(host));
    sim_do(sim, "unplug 1");
    ck_assert(!is_exclusive(host));
}
END_TEST

Suite *test_suite(void)
{
    TCase *tests = tcase_create("speed");
    tcase_set_timeout(tests, 60);
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, speed_changes_with_the_ack);
    tcase_add_test(tests, another_command_calls_the_change_off);
    tcase_add_test(tests, ack_counts_though_the_simulator_reads_it_late);
    tcase_add_test(tests, command_at_another_speed_is_lost);
    tcase_add_test(tests, answer_at_another_speed_is_lost);
    tcase_add_loop_test(tests, bad_or_refused_change_gets_error_frame, 0, 4);
    tcase_add_test(tests, speed_outlasts_the_host_but_not_the_power);
    tcase_add_test(tests, restart_resets_the_chip_and_leaves_the_port);
    tcase_add_loop_test(tests, fast_chip_is_deaf_for_a_millisecond_after_waking, 0,
                        2 * G_N_ELEMENTS(wakings));
    tcase_add_test(tests, peer_wakes_a_listening_chip);
    tcase_add_loop_test(tests, bad_adapter_spoils_a_long_command_above_its_speed, 0,
                        G_N_ELEMENTS(adapters));
    tcase_add_test(tests, noise_damages_two_percent_of_an_answer);
    tcase_add_test(tests, port_is_exclusive_only_while_its_host_is_there);
    tcase_add_test(tests, port_without_flock_is_exclusive_until_unplugged);
    Suite *suite = suite_create("sim-speed");
    suite_add_tcase(suite, tests);
    return suite;
}
