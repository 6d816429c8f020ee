// It takes over two minutes, which is how long a closed session keeps unread messages.
#include "support/channel.h"

#include <unistd.h>

enum {
    MESSAGES = 130,
    SIZE = 4096,
    TIME_LIMIT_S = 280,
};

static bool is_listed(struct session session)
{
    return g_ptr_array_find_with_equal_func(list_objects(session.client, "Session"), session.path,
                                            g_str_equal, NULL);
}

static void await_removal(struct session session)
{
    while (is_listed(session))
        g_usleep(G_USEC_PER_SEC);
}

START_TEST(channel_outlasts_the_expiry_of_its_session)
{
    struct pair pair = pair_start();
    struct sessions ends = establish_channel(pair);
    int channel = open_channel(ends.recipient);
    for (unsigned i = 0; i < MESSAGES; i++)
        succeeds(send_data(ends.sender, pattern(SIZE, i)));
    succeeds(session_call(ends.sender, "Terminate"));
    assert_closes(ends.recipient, "terminated");

    // This one closes later and has no channel, so its going shows that the time is up.
    struct sessions clock = establish_channel(pair);
    succeeds(send_data(clock.sender, SPAN_EMPTY));
    succeeds(session_call(clock.sender, "Terminate"));
    await_removal(clock.recipient);

    for (unsigned i = 0; i < MESSAGES; i++)
        assert_reads(channel, packet_of(pattern(SIZE, i)));
    assert_reads(channel, SPAN_EMPTY);
    close(channel);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("slow reader");
    add_slow_tests(suite, channel_outlasts_the_expiry_of_its_session, 1, TIME_LIMIT_S);
    return suite;
}
