// ENC PDUs and sequence numbers in a confirmed channel.
#include "unit/fixture.h"

#define FIRST TEXT("the first message")
#define SECOND TEXT("and one more")

static void assert_carries(struct machine *from, struct machine *to, struct span message)
{
    assert_delivers(to, seal(from, message), message);
}

START_TEST(wrong_length)
{
    struct pair pair = pair_with_channel(suite_at(_i));
    struct span pdu = seal(&pair.a, FIRST);
    assert_delivers(&pair.b, pdu, FIRST);
    // The length comes before the SN, so even a duplicate is refused.
    for (size_t size = 1; size <= pdu.size + 1; size++) {
        struct machine reader = pair.b;
        if (size != pdu.size)
            assert_refuses(&reader, resized(pdu, size), "malformed");
    }
    assert_refuses(&pair.b, resized(hex("14 000002 010001"), PDU_MAX + 1), "malformed");
}
END_TEST

START_TEST(any_changed_octet)
{
    struct pair pair = pair_with_channel(suite_at(_i));
    struct span pdu = seal(&pair.a, FIRST);
    for (size_t i = 0; i < pdu.size; i++) {
        struct machine reader = pair.b;
        bool in_sn = i >= 1 && i <= 3;
        const char *in_header = in_sn ? "bad-sequence" : "malformed";
        assert_refuses(&reader, flipped(pdu, i, 0x80), i < 7 ? in_header : "check-failed");
    }
}
END_TEST

START_TEST(renumbered_message)
{
    struct pair pair = pair_with_channel(suite_at(_i));
    struct span pdu = seal(&pair.a, FIRST);
    assert_delivers(&pair.b, pdu, FIRST);
    struct machine author = pair.a;
    assert_refuses(&pair.b, flipped(pdu, 3, 1 ^ 2), "check-failed");
    assert_refuses(&author, flipped(pdu, 3, 1 ^ 2), "check-failed");
}
END_TEST

START_TEST(message_of_another_channel)
{
    struct pair pair = pair_with_channel(suite_at(_i)), other = pair_with_channel(suite_at(_i));
    assert_refuses(&pair.b, seal(&other.a, FIRST), "check-failed");
}
END_TEST

START_TEST(duplicate_is_dropped_and_old_sn_is_refused)
{
    struct pair pair = pair_with_channel(suite_at(_i));
    struct span pdu = seal(&pair.a, FIRST);
    assert_ignores(&pair.b, flipped(pdu, 3, 1)); // SN 0
    assert_delivers(&pair.b, pdu, FIRST);
    assert_ignores(&pair.b, pdu);
    assert_ignores(&pair.b, flipped(pdu, pdu.size - 1, 1));
    assert_carries(&pair.a, &pair.b, SECOND);
    assert_refuses(&pair.b, pdu, "bad-sequence");
}
END_TEST

START_TEST(skipped_sn)
{
    struct pair pair = pair_with_channel(suite_at(_i));
    seal(&pair.a, FIRST);
    assert_refuses(&pair.b, seal(&pair.a, SECOND), "bad-sequence");
}
END_TEST

START_TEST(crossed_messages)
{
    struct pair pair = pair_with_channel(suite_at(_i));
    struct span from_a = seal(&pair.a, FIRST), from_b = seal(&pair.b, FIRST);
    ck_assert_mem_ne(from_a.data + 7, from_b.data + 7, FIRST.size); // no shared keystream
    assert_ignores(&pair.a, flipped(from_b, from_b.size - 1, 1));
    assert_refuses(&pair.a, from_b, "bad-sequence");
    assert_refuses(&pair.b, from_a, "bad-sequence");
}
END_TEST

START_TEST(echo_of_ours)
{
    struct pair pair = pair_with_channel(suite_at(_i));
    struct span pdu = seal(&pair.a, FIRST);
    assert_ignores(&pair.a, pdu);
    assert_delivers(&pair.b, pdu, FIRST);
    assert_carries(&pair.b, &pair.a, SECOND);
}
END_TEST

// PID 1's MAC does not cover the counter, so it vouches for a wrong decryption.
static void assert_garbled_by_pid1_and_refused_by_others(struct pair *pair)
{
    struct span pdu = seal(&pair->a, SECOND);
    if (pair->suite->pid != 1) {
        assert_refuses(&pair->b, pdu, "check-failed");
        return;
    }
    struct machine_event event = machine_receive(&pair->b, pdu);
    AUTO_SECRET *message = event.message;
    ck_assert_int_eq(event.kind, EVENT_MESSAGE);
    ck_assert_mem_ne(message->data, SECOND.data, SECOND.size);
}

START_TEST(one_message_suppressed_from_each_side)
{
    struct pair pair = pair_with_channel(suite_at(_i));
    seal(&pair.a, FIRST);
    seal(&pair.b, FIRST);
    assert_garbled_by_pid1_and_refused_by_others(&pair);
}
END_TEST

START_TEST(nonce_changed_outside_the_seed)
{
    struct pair pair = pair_new(suite_at(_i), SERVICE_SCH);
    struct span offer = pair_make(&pair, PDU_ACT_REQ);
    machine_receive(&pair.b, flipped(offer, offer.size - (pair.suite->pid == 1 ? 1 : 16), 1));
    for (enum pdu_type type = PDU_ACT_RES; type <= PDU_VFY_RES; type++)
        machine_receive(pair_reader(&pair, type), pair_make(&pair, type));
    assert_garbled_by_pid1_and_refused_by_others(&pair);
}
END_TEST

START_TEST(last_sn_is_delivered_and_ends_the_channel)
{
    struct pair pair = pair_with_channel(suite_at(_i));
    pair.a.run.snv = pair.b.run.snv = 0xfffffd;
    assert_carries(&pair.b, &pair.a, FIRST);
    ck_assert(!machine_owes_pdu(&pair.b));
    struct span last = seal(&pair.a, SECOND);
    assert_octets(resized(last, 4), hex("14 ffffff"));
    assert_delivers(&pair.b, last, SECOND);

    struct error error;
    ck_assert(!machine_check_send(&pair.a, 1, &error));
    ck_assert(!machine_check_send(&pair.b, 1, &error));
    assert_refuses(&pair.b, joined(hex("14 000000"), SPAN(last.data + 4, last.size - 4)),
                   "bad-sequence");

    struct machine_event event;
    assert_octets(emit(&pair.a, &event), OCTETS(0x16));
    assert_ended(&pair.a, event, ERROR_TERMINATED);
    assert_contains(event.reason.text, "sequence numbers");
}
END_TEST

START_TEST(receiver_of_the_last_sn_ends_the_channel_too)
{
    struct pair pair = pair_with_channel(suite_at(_i));
    pair.a.run.snv = pair.b.run.snv = SN_MAX - 1;
    assert_delivers(&pair.b, seal(&pair.a, FIRST), FIRST);

    struct machine_event event;
    struct span tmn = emit(&pair.b, &event);
    assert_octets(tmn, OCTETS(0x16));
    assert_ended(&pair.b, event, ERROR_TERMINATED);
    assert_contains(event.reason.text, "sequence numbers");
    assert_ignores(&pair.b, tmn); // the sender's own, should it still come

    event = machine_receive(&pair.a, tmn);
    assert_ended(&pair.a, event, ERROR_TERMINATED);
    assert_contains(event.reason.text, "sequence numbers");
}
END_TEST

START_TEST(oversize_message_changes_nothing)
{
    struct pair pair = pair_with_channel(suite_at(_i));
    struct writer pdu = {0};
    struct error error;
    ck_assert(!machine_send(&pair.a, pattern(65537, 0), &pdu, &error));
    ck_assert_int_eq(error.code, ERROR_TOO_LARGE);
    assert_carries(&pair.a, &pair.b, pattern(65536, 0));
}
END_TEST

START_TEST(pid1_counter_wraps)
{
    struct pair pair = pair_with_channel(suite_find(1));
    memset(pair.a.run.keying.channel.counter[SIDE_A], 0xff, AES_BLOCK);
    memset(pair.b.run.keying.channel.counter[SIDE_A], 0xff, AES_BLOCK);
    assert_carries(&pair.a, &pair.b, pattern(2 * AES_BLOCK + 1, 0));
    assert_octets(SPAN_OF(pair.a.run.keying.channel.counter[SIDE_A]),
                  hex("00000000 00000000 00000000 00000002"));
    assert_carries(&pair.a, &pair.b, SECOND);
}
END_TEST

static bool seal_nothing(struct keying *keying, uint32_t sn, struct span message,
                         struct writer *pdu)
{
    return false;
}

START_TEST(failing_cipher_sends_only_an_error)
{
    struct suite broken = *suite_find(4);
    broken.seal = seal_nothing;
    struct pair pair = pair_with_channel(&broken);
    struct writer pdu = {.data = scratch(PDU_MAX), .capacity = PDU_MAX};
    struct error error;
    ck_assert(!machine_send(&pair.a, FIRST, &pdu, &error));
    ck_assert_uint_eq(pdu.size, 0);
    assert_sends_error(&pair.a, "internal");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("enc");
    TCase *tests = unit_case(suite);
    int count = suite_count();
    tcase_add_loop_test(tests, wrong_length, 0, count);
    tcase_add_loop_test(tests, any_changed_octet, 0, count);
    tcase_add_loop_test(tests, renumbered_message, 0, count);
    tcase_add_loop_test(tests, message_of_another_channel, 0, count);
    tcase_add_loop_test(tests, duplicate_is_dropped_and_old_sn_is_refused, 0, count);
    tcase_add_loop_test(tests, skipped_sn, 0, count);
    tcase_add_loop_test(tests, crossed_messages, 0, count);
    tcase_add_loop_test(tests, echo_of_ours, 0, count);
    tcase_add_loop_test(tests, one_message_suppressed_from_each_side, 0, count);
    tcase_add_loop_test(tests, nonce_changed_outside_the_seed, 0, count - 1); // not PID 4
    tcase_add_loop_test(tests, last_sn_is_delivered_and_ends_the_channel, 0, count);
    tcase_add_loop_test(tests, receiver_of_the_last_sn_ends_the_channel_too, 0, count);
    tcase_add_loop_test(tests, oversize_message_changes_nothing, 0, count);
    if (suite_find(1))
        tcase_add_test(tests, pid1_counter_wraps);
    tcase_add_test(tests, failing_cipher_sends_only_an_error);
    return suite;
}
