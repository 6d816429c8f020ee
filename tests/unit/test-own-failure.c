// When our own OpenSSL fails, neither our user nor the peer is told that the peer did wrong.
#include "nfcsec/trial.h"
#include "unit/fixture.h"
#include "unit/scarcity.h"

#include <openssl/evp.h>

#define MESSAGE TEXT("a message")

static uint8_t octets[PDU_MAX];

static void assert_owns_up(struct machine *peer, struct machine_event event, struct span pdu)
{
    assert_contains(event.reason.text, "OpenSSL");
    ck_assert_ptr_null(strstr(event.reason.text, "peer"));
    ck_assert_int_eq(event.reason.code, ERROR_FAILED);
    assert_octets(pdu, TEXT("\x1finternal\0"));
    event = machine_receive(peer, pdu);
    assert_ended(peer, event, ERROR_PEER);
    assert_contains(event.reason.text, "installation on the peer");
}

static bool is_sound(struct machine *machine, struct machine *peer)
{
    if (machine->run.fault == FAULT_NONE)
        return true;
    struct machine_event event;
    struct span pdu = emit(machine, &event);
    assert_owns_up(peer, event, pdu);
    return false;
}

static bool shake_hands(struct pair *pair)
{
    struct error error;
    ck_assert(machine_invoke(&pair->a, SERVICE_SCH, pair->suite, test_psak, &error));
    for (enum pdu_type type = PDU_ACT_REQ; type <= PDU_VFY_RES; type++) {
        struct machine *to = pair_reader(pair, type), *from = to == &pair->a ? &pair->b : &pair->a;
        struct machine_event event;
        struct span pdu = emit(from, &event);
        if (event.kind == EVENT_ENDED) {
            assert_owns_up(to, event, pdu);
            return false;
        }
        machine_receive(to, pdu);
        if (!is_sound(from, to) || !is_sound(to, from))
            return false;
        if (type == PDU_ACT_REQ)
            ck_assert(machine_accept(to, test_psak, &error));
    }
    return true;
}

static bool run_service(int suite)
{
    struct pair pair = pair_new(suite_at(suite), SERVICE_SCH);
    struct writer pdu = WRITER_ON(octets);
    struct error error;
    if (!shake_hands(&pair))
        return false;
    if (!machine_send(&pair.a, MESSAGE, &pdu, &error))
        return is_sound(&pair.a, &pair.b);
    AUTO_SECRET *message = machine_receive(&pair.b, writer_span(&pdu)).message;
    if (!is_sound(&pair.b, &pair.a))
        return false;
    assert_octets(secret_span(message), MESSAGE);
    return true;
}

START_TEST(no_memory_in_a_service)
{
    fail_each_allocation(run_service, _i);
}
END_TEST

static struct pair crossed;
static struct span crossing;

static bool notice_crossing(int unused)
{
    struct pair pair = crossed;
    machine_receive(&pair.a, crossing);
    if (pair.a.run.fault == FAULT_SEQUENCE)
        return true;
    ck_assert(!is_sound(&pair.a, &pair.b));
    return false;
}

START_TEST(no_memory_does_not_hide_a_crossed_message)
{
    crossed = pair_with_channel(suite_at(_i));
    seal(&crossed.a, MESSAGE);
    crossing = seal(&crossed.b, MESSAGE);
    fail_each_allocation(notice_crossing, 0);
}
END_TEST

static bool start_nothing(struct keying *keying)
{
    return true;
}

START_TEST(trial_goes_as_far_as_the_message)
{
    struct error error;
    struct suite suite = *suite_at(_i);
    ck_assert(trial_run(&suite, &error));
    // The Recipient finds the real suite by its PID, so only the Sender can be spoilt.
    suite.start_channel = start_nothing;
    ck_assert(!trial_run(&suite, &error));
    assert_contains(error.text, "at ENC");
}
END_TEST

START_TEST(trial_names_what_openssl_lacks)
{
    struct error error;
    const struct suite *suite = suite_find(4);
    ck_assert(EVP_set_default_properties(NULL, "provider=none"));
    bool passed = trial_run(suite, &error);
    ck_assert(EVP_set_default_properties(NULL, ""));
    ck_assert(!passed);
    assert_contains(error.text, "(unsupported: ");
}
END_TEST

Suite *test_suite(void)
{
    scarcity_install();
    Suite *suite = suite_create("own-failure");
    TCase *tests = unit_case(suite);
    int count = suite_count();
    tcase_add_loop_test(tests, no_memory_in_a_service, 0, count);
    tcase_add_loop_test(tests, no_memory_does_not_hide_a_crossed_message, 0, count);
    tcase_add_loop_test(tests, trial_goes_as_far_as_the_message, 0, count);
    tcase_add_test(tests, trial_names_what_openssl_lacks);
    return suite;
}
