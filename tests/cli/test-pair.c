#include "cli/ctl.h"

#define HEADER "nfcsec-pair\001"

static struct run *start_pair(const struct device *device, const char *answer)
{
    return ctl_start(device, text("pair friend %s", answer ? input_of(SPAN_TEXT(answer)) : ""));
}

static void assert_no_key(const struct device *device)
{
    ck_assert_str_eq(CTL_OK(device, "key list")->text, "");
}

START_TEST(paired_devices_authenticate_each_other)
{
    struct pair pair = pair_start();
    struct run *a = start_pair(pair.a, "y\n");
    struct run *b = CTL_OK(pair.b, text("pair other --json %s", input_of(SPAN_TEXT(" YES\r\n"))));
    ck_assert(g_regex_match_simple("^[0-9]{6}\n$", ctl_succeeds(a)->text, 0, 0));
    ck_assert_str_eq(json_at(b->text, "$.digits"), text("\"%.6s\"", a->text));

    b = ctl_start(pair.b, "secret --key other");
    a = CTL_OK(pair.a, "secret --key friend");
    ck_assert_str_eq(ctl_succeeds(b)->text, a->text);
}
END_TEST

START_TEST(unfit_name_is_refused_before_the_tap)
{
    struct pair pair = pair_start();
    CTL_OK(pair.a, "key generate friend");
    ck_assert_ptr_null(strstr(CTL_FAILS(pair.a, "pair friend", 10, "key-exists")->err, "a tap"));
    ck_assert_ptr_null(strstr(CTL_FAILS(pair.a, "pair a/b", 2, "invalid-argument")->err, "a tap"));
    struct run *b = start_pair(pair.b, "y");
    CTL_OK(pair.a, text("pair friend --replace %s", input_of(SPAN_TEXT("y"))));
    ctl_succeeds(b);
}
END_TEST

// The other end has said yes, or is still at its question.
static const char *const refusals[][2] = {
    {"n\n", "y\n"}, {"", "y\n"}, {"\n", NULL}, {"yes please\n", NULL}, {"n\n", "n\n"},
};

START_TEST(one_no_stores_nothing_at_either_end)
{
    struct pair pair = pair_start();
    struct run *a = start_pair(pair.a, refusals[_i][0]), *b = start_pair(pair.b, refusals[_i][1]);
    ctl_fails(a, 11, "declined");
    ctl_fails(b, 11, "declined");
    assert_no_key(pair.a);
    assert_no_key(pair.b);
}
END_TEST

START_TEST(parting_ends_the_question)
{
    struct pair pair = pair_start();
    struct run *a = start_pair(pair.a, "y\n"), *b = start_pair(pair.b, NULL);
    ctl_await_err(a, "waiting for the answer");
    ctl_await_err(b, "[y/N]");
    sim_do(pair.sim, "part");
    const char *advice = "no key was stored; run the command again";
    ASSERT_CONTAINS(ctl_fails(a, 8, "link-lost")->err, advice);
    ASSERT_CONTAINS(ctl_fails(b, 8, "link-lost")->err, advice);
    ASSERT_CONTAINS(b->err, "Keep the devices together");
    assert_no_key(pair.a);
}
END_TEST

// Digits are random, so this fails once in a million runs: the odds that the relay has.
START_TEST(relay_with_its_own_handshakes_shows_different_digits)
{
    struct pair left = pair_start(), right = pair_start();
    struct run *victims[] = {start_pair(left.a, NULL), start_pair(right.b, NULL)};
    start_pair(left.b, "y\n");
    start_pair(right.a, "y\n");
    for (size_t i = 0; i < G_N_ELEMENTS(victims); i++) {
        ctl_await_err(victims[i], "[y/N]");
        process_write(victims[i]->process, "n\n");
        ck_assert_uint_eq(ctl_fails(victims[i], 11, "declined")->out.size, 7);
    }
    ck_assert_str_ne(victims[0]->text, victims[1]->text);
    assert_no_key(left.a);
}
END_TEST

// A peer on plain D-Bus that is the Recipient, since it only accepts.
static struct session meet_as_recipient(struct pair pair, const char *answer, struct run **run)
{
    struct call *accept = start_accept(pair.b->client, "sch", 2, "");
    *run = start_pair(pair.a, answer);
    return session_of(pair.b->client, accept);
}

// Both calls wait for the touch, and the initiator has the first turn.
static struct session meet_as_sender(struct pair pair, struct run **run)
{
    sim_do(pair.sim, "part");
    await_property(pair.b->client, device_reader(pair.b), "Reader.State", "searching");
    await_property(pair.a->client, device_reader(pair.a), "Reader.State", "searching");
    struct call *connect = start_connect(pair.a->client, "sch", 2, "");
    client_settle(pair.a->client);
    *run = start_pair(pair.b, NULL);
    ctl_await_err(*run, "waiting for a tap");
    sim_do(pair.sim, "touch");
    struct session peer = session_of(pair.a->client, connect);
    ck_assert_str_eq(string_of(entry(peer.info, "role", "s")), "sender");
    return peer;
}

static struct span receive(struct session session)
{
    return octets_of(child(succeeds(retrieve_data(session, "")), 0));
}

static struct span join(const struct span *parts, size_t count)
{
    GByteArray *all = KEEP(g_byte_array_new(), g_byte_array_unref);
    for (size_t i = 0; i < count; i++)
        g_byte_array_append(all, parts[i].data, (unsigned)parts[i].size);
    return SPAN(all->data, all->len);
}

static struct span message(uint8_t type, struct span body)
{
    return join(JOINED(SPAN_TEXT(HEADER), OCTETS(type), body));
}

static struct span sha256(const struct span *parts, size_t count)
{
    struct span all = join(parts, count);
    size_t size = 32;
    uint8_t *digest = keep_with(g_malloc(size), g_free);
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    g_checksum_update(checksum, all.data, (gssize)all.size);
    g_checksum_get_digest(checksum, digest, &size);
    return SPAN(digest, size);
}

START_TEST(exchange_is_as_documented)
{
    struct pair pair = pair_start();
    struct run *run;
    struct session peer = meet_as_recipient(pair, "y\n", &run);
    struct span binding = octets_of(entry(peer.info, "binding", "ay")), ours = pattern(32, 1);
    struct span commit = receive(peer);
    succeeds(send_data(peer, message(2, ours)));
    struct span reveal = receive(peer), theirs = SPAN(reveal.data + reveal.size - 32, 32);
    ck_assert(same_octets(reveal, message(3, theirs)));
    ck_assert(same_octets(
        commit, message(1, sha256(JOINED(SPAN_TEXT("nfcsec-pair-1 commit"), binding, theirs)))));
    assert_retrieves(peer, message(4, OCTETS(1)));
    succeeds(send_data(peer, message(4, OCTETS(1))));

    struct span digest = sha256(JOINED(SPAN_TEXT("nfcsec-pair-1 digits"), binding, theirs, ours));
    uint64_t number = g_ascii_strtoull(hex(SPAN(digest.data, 8)), NULL, 16);
    ck_assert_str_eq(ctl_succeeds(run)->text, text("%06u\n", (unsigned)(number % 1000000)));
    struct span key = reference_hkdf(join(JOINED(theirs, ours)), binding, "nfcsec-pair-1 key", 32);
    succeeds(add_key(pair.b->client, "default", key, ""));
    start_accept(pair.b->client, "sse", 4, "");
    CTL_OK(pair.a, "secret --key friend");
}
END_TEST

START_TEST(relay_that_forwards_the_messages_breaks_the_commitment)
{
    struct run *sender, *recipient;
    struct session left = meet_as_recipient(pair_start(), NULL, &sender);
    struct session right = meet_as_sender(pair_start(), &recipient);
    succeeds(send_data(right, receive(left)));
    succeeds(send_data(left, receive(right)));
    succeeds(send_data(right, receive(left)));
    ASSERT_CONTAINS(ctl_fails(recipient, 7, "protocol-error")->err, "commitment");
    ck_assert_str_eq(recipient->text, "");
}
END_TEST

static const char *const bad_messages[][2] = {
    {"", "not pairing"},
    {"hello", "not pairing"},
    {"nfcsec-pair\002\002", "version 2"},
    {HEADER "\002short", "malformed"},
    {HEADER "\0020123456789abcdef0123456789abcdef+", "malformed"},
    {HEADER "\0030123456789abcdef0123456789abcdef", "out of turn"},
};

START_TEST(bad_message_is_named)
{
    struct run *run;
    struct session peer = meet_as_recipient(pair_start(), "y\n", &run);
    succeeds(send_data(peer, SPAN_TEXT(bad_messages[_i][0])));
    ASSERT_CONTAINS(ctl_fails(run, 7, "protocol-error")->err, bad_messages[_i][1]);
}
END_TEST

START_TEST(peer_that_runs_pipe_fails_both)
{
    struct pair pair = pair_start();
    struct run *b = ctl_start(pair.b, "pipe </dev/null");
    ASSERT_CONTAINS(ctl_fails(start_pair(pair.a, "y\n"), 7, "protocol-error")->err, "not pairing");
    ASSERT_CONTAINS(ctl_fails(b, 8, "terminated")->err, "runs \"nfcsecctl pair\"");
}
END_TEST

START_TEST(silent_peer_runs_out_of_time)
{
    struct run *run;
    meet_as_recipient(pair_start(), "y\n", &run);
    ASSERT_CONTAINS(ctl_fails(run, 6, "timeout")->err, "said nothing");
}
END_TEST

START_TEST(enter_pressed_while_waiting_is_no_answer)
{
    struct pair pair = pair_start();
    int master;
    struct run *a = ctl_start_on_terminal(pair.a, "pair friend", &master);
    terminal_await(master, "waiting for a tap");
    terminal_type(master, "\n\n");
    terminal_await(master, "\r\n\r\n");
    struct run *b = start_pair(pair.b, "y\n");
    terminal_await(master, "[y/N]");
    terminal_type(master, "y\n");
    ctl_succeeds(a);
    ctl_succeeds(b);
}
END_TEST

// Whoever starts first is the Sender, and only a pairing's Sender speaks first.
START_TEST(pipe_on_a_terminal_names_the_mix_up)
{
    for (int pair_first = 0; pair_first < 2; pair_first++) {
        struct pair pair = pair_start();
        int master;
        struct run *pairing = pair_first ? start_pair(pair.a, NULL) : NULL;
        if (pair_first)
            await_object(pair.b->client, "Session.RequestedService", "sch");
        struct run *pipe = ctl_start_on_terminal(pair.b, "pipe", &master);
        if (!pair_first) {
            await_object(pair.a->client, "Session.RequestedService", "sch");
            pairing = start_pair(pair.a, NULL);
        }
        ck_assert_ptr_null(
            strstr(terminal_await(master, "runs \"nfcsecctl pair\""), "nfcsec-pair"));
        ck_assert_int_ne(ctl_end(pipe)->status, 0);
        ASSERT_CONTAINS(ctl_end(pairing)->err, "running \"pipe\"");
    }
}
END_TEST

START_TEST(peer_that_wants_a_secret_is_not_called_an_attacker)
{
    struct pair pair = pair_start();
    ctl_start(pair.b, "secret");
    await_object(pair.a->client, "Session.RequestedService", "sse");
    const char *last =
        strstr(CTL_FAILS(pair.a, "pair friend --timeout 1", 7, "peer-error")->err, "peer-error");
    ASSERT_CONTAINS(last, "run the same command on both");
    ck_assert_ptr_null(strstr(last, "middle"));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("pair");
    ADD_TEST(suite, paired_devices_authenticate_each_other);
    ADD_TEST(suite, unfit_name_is_refused_before_the_tap);
    ADD_TABLE_TEST(suite, one_no_stores_nothing_at_either_end, refusals);
    ADD_TEST(suite, parting_ends_the_question);
    ADD_TEST(suite, relay_with_its_own_handshakes_shows_different_digits);
    ADD_TEST(suite, exchange_is_as_documented);
    ADD_TEST(suite, relay_that_forwards_the_messages_breaks_the_commitment);
    ADD_TABLE_TEST(suite, bad_message_is_named, bad_messages);
    ADD_TEST(suite, peer_that_runs_pipe_fails_both);
    ADD_TEST(suite, silent_peer_runs_out_of_time);
    ADD_TEST(suite, enter_pressed_while_waiting_is_no_answer);
    ADD_TEST(suite, pipe_on_a_terminal_names_the_mix_up);
    ADD_TEST(suite, peer_that_wants_a_secret_is_not_called_an_attacker);
    return suite;
}
