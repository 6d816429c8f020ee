#include "cli/ctl.h"

#include <signal.h>

// Runs `secret` against a peer on plain D-Bus, and gives that peer's secret.
static struct run *run_against_peer(struct pair pair, const char *options, struct span *secret)
{
    struct call *accept = start_accept(pair.b->client, "sse", 2, "");
    struct run *run = CTL_OK(pair.a, text("secret %s", options));
    struct session peer = session_of(pair.b->client, accept);
    *secret = octets_of(entry(peer.info, "secret", "ay"));
    ASSERT_CONTAINS(run->err, string_of(entry(peer.info, "fingerprint", "s")));
    await_property(peer.client, peer.path, "Session.State", "closed");
    return run;
}

START_TEST(each_format_shows_the_peers_secret)
{
    struct pair pair = pair_start();
    struct span secret;
    struct run *run = run_against_peer(pair, "", &secret);
    ck_assert_str_eq(run->text, text("%s\n", hex(secret)));
    ASSERT_CONTAINS(run->err, "waiting for a tap");
    ck_assert_ptr_null(strstr(run->err, hex(secret)));

    run = run_against_peer(pair, "--raw", &secret);
    ck_assert(same_octets(run->out, secret));
    run = run_against_peer(pair, "--base64", &secret);
    ck_assert_str_eq(run->text, text("%s\n", KEEP(g_base64_encode(secret.data, 16), g_free)));
    run = run_against_peer(pair, "--json", &secret);
    ck_assert_str_eq(json_at(run->text, "$.secret"), text("\"%s\"", hex(secret)));
    ck_assert_str_eq(json_at(run->text, "$.suite"), "2");
    ck_assert_str_eq(json_at(run->text, "$.authenticated"), "false");
}
END_TEST

static const struct {
    const char *options, *info;
    size_t size;
} derivations[] = {
    {"--label wireguard", "wireguard", 32},
    {"--length 16", "", 16},
    {"--length=8160 --label 'Tür 1'", "Tür 1", 8160},
};

START_TEST(derived_key_is_plain_hkdf)
{
    struct span secret;
    struct run *run = run_against_peer(pair_start(), derivations[_i].options, &secret);
    struct span key =
        reference_hkdf(secret, SPAN_EMPTY, derivations[_i].info, derivations[_i].size);
    ck_assert(strcmp(run->text, text("%s\n", hex(key))) == 0);
    g_autoptr(GChecksum) check = g_checksum_new(G_CHECKSUM_SHA256);
    g_checksum_update(check, (const uint8_t *)"nfcsec-check-1", -1);
    g_checksum_update(check, secret.data, (gssize)secret.size);
    g_checksum_update(check, key.data, (gssize)key.size);
    ASSERT_CONTAINS(run->err, text("derived key: %.8s ", g_checksum_get_string(check)));
}
END_TEST

START_TEST(both_ends_run_it_again_and_again)
{
    struct pair pair = pair_start_with("auto", "auto", NULL);
    const char *last = "";
    for (int round = 0; round < 5; round++) {
        struct run *other = ctl_start(pair.b, "secret --timeout forever");
        const char *secret = CTL_OK(pair.a, "secret")->text;
        ck_assert_str_eq(ctl_succeeds(other)->text, secret);
        ck_assert_str_ne(secret, last);
        last = secret;
    }
}
END_TEST

START_TEST(key_authenticates_and_a_wrong_one_is_refused)
{
    struct pair pair = pair_start();
    const char *key = CTL_OK(pair.a, "key generate door")->text;
    CTL_OK(pair.b, text("key add door %s", input_of(SPAN_TEXT(key))));
    struct run *other = ctl_start(pair.b, "secret --key door");
    struct run *run = CTL_OK(pair.a, "secret --key door --json");
    ck_assert_str_eq(json_at(run->text, "$.authenticated"), "true");
    ck_assert_str_eq(json_at(run->text, "$.secret"), text("\"%.32s\"", ctl_succeeds(other)->text));

    CTL_OK(pair.b, "key generate door --replace");
    other = ctl_start(pair.b, "secret --key door");
    ck_assert_str_eq(CTL_FAILS(pair.a, "secret --key door", 7, "p[a-z]+-error")->text, "");
    ck_assert_str_eq(ctl_fails(other, 7, "p[a-z]+-error")->text, "");
    CTL_FAILS(pair.a, "secret --key window", 9, "no-such-key");
    CTL_FAILS(pair.a, "secret --suite 3", 2, "unsupported-suite");
}
END_TEST

START_TEST(nobody_comes_in_time)
{
    struct device *device = device_start(field_new(1, NULL), 1, "initiator", NULL);
    await_property(device->client, device_reader(device), "Reader.State", "searching");
    ck_assert_ptr_null(strstr(CTL_FAILS(device, "secret --timeout 0", 6, "timeout")->err, "a tap"));
    CTL_FAILS(device, "--timeout 0.1 pipe", 6, "timeout");
}
END_TEST

START_TEST(broken_reader_is_named_at_once)
{
    struct device *device = device_start_alone();
    device_await_log(device, "is not there");
    ctl_await_err(ctl_start(device, "secret --timeout forever"), "absent is not there");
    CTL_FAILS(device, "secret --timeout 0", 5, "no-reader");
}
END_TEST

START_TEST(interrupted_wait_takes_no_later_tap)
{
    struct pair pair = pair_start();
    sim_do(pair.sim, "part");
    await_property(pair.a->client, device_reader(pair.a), "Reader.State", "searching");
    struct run *run = ctl_start(pair.a, "secret");
    ctl_await_err(run, "waiting for a tap");
    ck_assert_int_eq(kill(run->process->pid, SIGINT), 0);
    ctl_fails(run, 128 + SIGINT, "cancelled");
    sim_do(pair.sim, "touch");
    CTL_FAILS(pair.b, "secret --timeout 3", 6, "timeout");
}
END_TEST

static const char *const labels[] = {"wg", "WG", "wg --length 16"};

START_TEST(check_value_shows_whether_the_keys_differ)
{
    struct pair pair = pair_start();
    struct run *b = ctl_start(pair.b, text("secret --json --label %s", labels[_i]));
    struct run *a = CTL_OK(pair.a, "secret --json --label wg");
    ctl_succeeds(b);
    ck_assert_str_eq(json_at(a->text, "$.fingerprint"), json_at(b->text, "$.fingerprint"));
    ck_assert_int_eq(g_str_equal(json_at(a->text, "$.check"), json_at(b->text, "$.check")),
                     _i == 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("secret");
    ADD_TEST(suite, each_format_shows_the_peers_secret);
    ADD_TABLE_TEST(suite, derived_key_is_plain_hkdf, derivations);
    ADD_TEST(suite, both_ends_run_it_again_and_again);
    ADD_TEST(suite, key_authenticates_and_a_wrong_one_is_refused);
    ADD_TEST(suite, nobody_comes_in_time);
    ADD_TEST(suite, broken_reader_is_named_at_once);
    ADD_TEST(suite, interrupted_wait_takes_no_later_tap);
    ADD_TABLE_TEST(suite, check_value_shows_whether_the_keys_differ, labels);
    return suite;
}
