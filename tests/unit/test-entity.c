// Turns, queues, BUSY and time limits, between two entities.
#include "unit/devices.h"

#define ANY_SUITE suite_find(4)
#define SECONDS(count) ((count) * (uint64_t)G_USEC_PER_SEC)

static const uint8_t frame_sizes[] = {16, 240, 250};

static void assert_send_fails(struct device *device, size_t size, enum error_code code)
{
    struct error error;
    ck_assert(!entity_send(device->entity, pattern(size, 0), NULL, &error));
    ck_assert_str_eq(error_token(error.code), error_token(code));
}

START_TEST(handshake_takes_two_exchanges)
{
    devices_link(FRAME_DEFAULT, FRAME_DEFAULT);
    initiator.invokes = suite_at(_i);
    ck_assert_uint_eq(settle(), 2);
    assert_log(&initiator, "established");
    assert_log(&target, "established");
}
END_TEST

START_TEST(target_can_be_the_sender)
{
    devices_link(FRAME_DEFAULT, FRAME_DEFAULT);
    target.invokes = suite_at(_i);
    ck_assert_uint_eq(settle(), 3);
    assert_log(&target, "established");
    ck_assert_int_eq(target.entity->machine.run.keying.own, SIDE_A);
}
END_TEST

START_TEST(both_ends_invoke_at_once)
{
    devices_link(16, 16);
    initiator.invokes = target.invokes = ANY_SUITE;
    settle();
    assert_log(&initiator, "established");
    assert_log(&target, "established");
}
END_TEST

START_TEST(smaller_frame_size_rules)
{
    devices_link(_i ? 250 : 16, _i ? 16 : 250);
    initiator.invokes = ANY_SUITE;
    ck_assert_uint_eq(make_frame(&initiator).size, 16);
    struct error error;
    ck_assert(!entity_receive(target.entity, pattern(17, 0), now, &error));
}
END_TEST

START_TEST(messages_go_both_ways_at_once_in_turns)
{
    static const size_t sizes[] = {0, 1, 65536};
    static const char *const names[] = {"empty", "one", "large"};
    devices_connect(frame_sizes[_i % 3], suite_at(_i / 3));
    for (size_t i = 0; i < 3; i++) {
        queue(&initiator, pattern(sizes[i], 1), names[i]);
        queue(&target, pattern(sizes[i], 2), names[i]);
    }
    settle();
    assert_log(&initiator, "empty:sent got:0 one:sent got:1 large:sent got:65536");
    assert_log(&target, "got:0 empty:sent got:1 one:sent got:65536 large:sent");
    for (size_t i = 0; i < 3; i++) {
        assert_octets(secret_span(target.inbox->pdata[i]), pattern(sizes[i], 1));
        assert_octets(secret_span(initiator.inbox->pdata[i]), pattern(sizes[i], 2));
    }
}
END_TEST

START_TEST(busy_holds_messages_back_in_one_direction)
{
    devices_connect(FRAME_DEFAULT, ANY_SUITE);
    target.capacity = 1;
    queue(&initiator, TEXT("1"), "a");
    queue(&initiator, TEXT("22"), "b");
    settle();
    queue(&target, TEXT("333"), "c");
    settle();
    assert_log(&initiator, "a:sent got:3");
    assert_log(&target, "got:1 c:sent");
    assert_octets(make_frame(&target), OCTETS(0x40));

    g_ptr_array_set_size(target.inbox, 0);
    ck_assert(entity_has_news(target.entity));
    settle();
    assert_log(&initiator, "b:sent");
    assert_log(&target, "got:2");

    terminate(&target);
    assert_octets(make_frame(&target), OCTETS(0x00, 0x16)); // Idle is never busy
}
END_TEST

START_TEST(peer_ignores_busy)
{
    devices_connect(FRAME_DEFAULT, ANY_SUITE);
    target.capacity = 0;
    assert_octets(make_frame(&target), OCTETS(0x40));
    queue(&initiator, TEXT("1"), "a");
    take_frame(&target, make_frame(&initiator));
    assert_octets(make_frame(&target), TEXT("\0\x1foverrun\0"));
    assert_log(&target, "ended:protocol-error");
}
END_TEST

START_TEST(send_queue_is_bounded)
{
    size_t size = _i ? 65536 : 0, fitting = _i ? 16 : 256;
    devices_connect(FRAME_MAX, ANY_SUITE);
    assert_send_fails(&initiator, 65537, ERROR_TOO_LARGE);
    for (size_t i = 0; i < fitting; i++)
        queue(&initiator, pattern(size, 0), "a");
    assert_send_fails(&initiator, 1, ERROR_BUSY);
    settle();
    ck_assert_uint_eq(target.inbox->len, fitting);
    ck_assert(entity_has_room(initiator.entity, 65536));
}
END_TEST

START_TEST(requests_without_a_service)
{
    devices_link(FRAME_DEFAULT, FRAME_DEFAULT);
    struct error error;
    assert_send_fails(&initiator, 1, ERROR_INVALID_STATE);
    ck_assert(!entity_terminate(initiator.entity, &error));
    ck_assert(!entity_has_news(initiator.entity));
}
END_TEST

START_TEST(withdrawn_message_is_dropped_unless_begun)
{
    static const char begun[] = "begun", waiting[] = "waiting";
    devices_connect(16, ANY_SUITE);
    queue(&initiator, pattern(40, 0), begun);
    queue(&initiator, pattern(41, 0), waiting);
    queue(&initiator, pattern(42, 0), "kept");
    exchange();
    entity_withdraw(initiator.entity, waiting);
    entity_withdraw(initiator.entity, begun);
    entity_withdraw(initiator.entity, "unknown");
    settle();
    assert_log(&initiator, "withdrawn:sent kept:sent");
    assert_log(&target, "got:40 got:42");
}
END_TEST

START_TEST(tmn_follows_the_queue_and_the_next_service_works)
{
    devices_connect(16, ANY_SUITE);
    queue(&initiator, TEXT("1"), "a");
    queue(&initiator, TEXT("22"), "b");
    for (int i = 0; i < 3; i++)
        queue(&target, TEXT("333"), "c");
    terminate(&initiator);
    assert_send_fails(&initiator, 1, ERROR_TERMINATED);
    settle();
    assert_log(&initiator, "a:sent got:3 b:sent got:3 ended:terminated");
    assert_log(&target, "got:1 c:sent got:2 c:sent c:terminated ended:terminated");

    target.invokes = ANY_SUITE;
    settle();
    assert_log(&initiator, "established");
}
END_TEST

START_TEST(terminate_waits_five_seconds_for_a_busy_peer)
{
    devices_connect(FRAME_DEFAULT, ANY_SUITE);
    target.capacity = 0;
    exchange();
    queue(&initiator, TEXT("1"), "a");
    now += SECONDS(60); // without Terminate, BUSY has no limit
    exchange();
    terminate(&initiator);
    now += SECONDS(5) - 1;
    exchange();
    assert_log(&initiator, "");
    now += 1;
    exchange();
    assert_log(&initiator, "a:terminated ended:terminated");
    assert_log(&target, "ended:terminated");
}
END_TEST

// The peer's message takes six seconds, and only the last of its frames decides.
START_TEST(terminate_counts_busy_only_where_a_message_could_start)
{
    bool busy_at_the_end = _i;
    devices_connect(16, ANY_SUITE);
    queue(&target, pattern(20, 0), "b");
    take_frame(&initiator, make_frame(&target));
    queue(&initiator, TEXT("1"), "a");
    terminate(&initiator);
    for (int frame = 2; frame <= 3; frame++) {
        take_frame(&target, make_frame(&initiator));
        now += SECONDS(3);
        if (frame == 3 && busy_at_the_end)
            target.capacity = 0;
        take_frame(&initiator, make_frame(&target));
    }
    settle();
    assert_log(&initiator, busy_at_the_end ? "got:20 a:terminated ended:terminated"
                                           : "got:20 a:sent ended:terminated");
}
END_TEST

START_TEST(offer_is_held_for_two_seconds)
{
    devices_link(FRAME_DEFAULT, FRAME_DEFAULT);
    initiator.invokes = target.invokes = ANY_SUITE;
    target.accepts = false;
    exchange();
    now += SECONDS(2) - 1;
    assert_octets(make_frame(&target), OCTETS(0x00)); // and no ACT_REQ of its own
    if (_i) {
        target.accepts = true;
        settle();
        assert_log(&target, "established");
    } else {
        now += 1;
        assert_octets(make_frame(&target), TEXT("\0\x1fnot-accepted\0"));
        assert_log(&target, "ended:protocol-error");
    }
}
END_TEST

START_TEST(handshake_stalls_for_five_seconds)
{
    struct device *waiting = _i == 1 ? &target : &initiator;
    devices_link(FRAME_DEFAULT, FRAME_DEFAULT);
    initiator.invokes = ANY_SUITE;
    struct span frame = make_frame(&initiator);
    for (int step = 1; step <= _i; step++) {
        struct device *reader = step == 1 ? &target : &initiator;
        now += SECONDS(1);
        take_frame(reader, frame);
        frame = make_frame(reader);
    }
    now += SECONDS(5) - 1;
    take_frame(waiting, OCTETS(0x00));
    assert_octets(make_frame(waiting), OCTETS(0x00));
    now += 1;
    assert_octets(make_frame(waiting), TEXT("\0\x1fstalled\0"));
    assert_log(waiting, "ended:protocol-error");
}
END_TEST

START_TEST(slow_but_moving_handshake_and_quiet_channel_last)
{
    devices_link(16, 16);
    initiator.invokes = ANY_SUITE;
    for (int i = 0; i < 60; i++, now += SECONDS(1))
        exchange();
    assert_log(&initiator, "established");
    assert_log(&target, "established");
}
END_TEST

START_TEST(message_answered_by_error_fails)
{
    devices_connect(frame_sizes[_i], ANY_SUITE);
    target.entity->machine.run.keying.keys.k[0] ^= 1;
    queue(&initiator, TEXT("1"), "a");
    queue(&initiator, TEXT("22"), "b");
    settle();
    assert_log(&initiator, "a:peer-error b:peer-error ended:peer-error");
    assert_log(&target, "ended:protocol-error");
}
END_TEST

START_TEST(last_sn_fails_what_is_still_queued)
{
    devices_connect(16, ANY_SUITE);
    initiator.entity->machine.run.snv = target.entity->machine.run.snv = SN_MAX - 1;
    queue(&initiator, TEXT("1"), "a");
    queue(&initiator, TEXT("22"), "b");
    queue(&target, TEXT("333"), "c");
    settle();
    assert_log(&initiator, "a:sent b:terminated ended:terminated");
    assert_log(&target, "got:1 c:terminated ended:terminated");
}
END_TEST

START_TEST(last_sn_from_a_peer_that_sends_no_tmn)
{
    devices_connect(16, ANY_SUITE);
    initiator.entity->machine.run.snv = target.entity->machine.run.snv = SN_MAX - 1;
    target.capacity = 1;
    queue(&initiator, pattern(40, 0), "last");
    exchange();
    initiator.entity->machine.run.tmn_owed = false;
    settle();
    assert_log(&initiator, "last:sent ended:terminated");
    assert_log(&target, "got:40 ended:terminated");
    assert_octets(secret_span(target.inbox->pdata[0]), pattern(40, 0));
}
END_TEST

START_TEST(lost_link_fails_the_queue)
{
    devices_connect(16, ANY_SUITE);
    queue(&initiator, pattern(40, 0), "begun");
    queue(&initiator, pattern(40, 0), "waiting");
    exchange();
    entity_free(g_steal_pointer(&initiator.entity), &(struct error){.code = ERROR_LINK_LOST});
    assert_log(&initiator, "begun:link-lost waiting:link-lost ended:link-lost");
}
END_TEST

START_TEST(abort_finishes_only_the_message_that_has_begun)
{
    struct error error;
    devices_connect(16, ANY_SUITE);
    queue(&initiator, TEXT("a message of several frames"), "a");
    queue(&initiator, TEXT("22"), "b");
    exchange();
    ck_assert(entity_abort(initiator.entity, &error));
    settle();
    assert_log(&initiator, "a:sent b:terminated ended:terminated");
    assert_log(&target, "got:27 ended:terminated");
    ck_assert(!entity_abort(initiator.entity, &error));

    initiator.invokes = ANY_SUITE;
    target.accepts = true;
    settle();
    queue(&initiator, TEXT("1"), "c");
    settle();
    assert_log(&initiator, "established c:sent");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("entity");
    TCase *tests = unit_case(suite);
    tcase_add_checked_fixture(tests, NULL, devices_part);
    tcase_add_loop_test(tests, handshake_takes_two_exchanges, 0, suite_count());
    tcase_add_loop_test(tests, target_can_be_the_sender, 0, suite_count());
    tcase_add_test(tests, both_ends_invoke_at_once);
    tcase_add_loop_test(tests, smaller_frame_size_rules, 0, 2);
    tcase_add_loop_test(tests, messages_go_both_ways_at_once_in_turns, 0, 3 * suite_count());
    tcase_add_test(tests, busy_holds_messages_back_in_one_direction);
    tcase_add_test(tests, peer_ignores_busy);
    tcase_add_loop_test(tests, send_queue_is_bounded, 0, 2);
    tcase_add_test(tests, requests_without_a_service);
    tcase_add_test(tests, withdrawn_message_is_dropped_unless_begun);
    tcase_add_test(tests, tmn_follows_the_queue_and_the_next_service_works);
    tcase_add_test(tests, abort_finishes_only_the_message_that_has_begun);
    tcase_add_test(tests, terminate_waits_five_seconds_for_a_busy_peer);
    tcase_add_loop_test(tests, terminate_counts_busy_only_where_a_message_could_start, 0, 2);
    tcase_add_loop_test(tests, offer_is_held_for_two_seconds, 0, 2);
    tcase_add_loop_test(tests, handshake_stalls_for_five_seconds, 0, 3);
    tcase_add_test(tests, slow_but_moving_handshake_and_quiet_channel_last);
    tcase_add_loop_test(tests, message_answered_by_error_fails, 0, 2);
    tcase_add_test(tests, last_sn_fails_what_is_still_queued);
    tcase_add_test(tests, last_sn_from_a_peer_that_sends_no_tmn);
    tcase_add_test(tests, lost_link_fails_the_queue);
    return suite;
}
