#include "base/hex.h"
#include "cli/ctl.h"

#define KEY "00a1b2c3d4e5f60718293a4b5c6d7e8f"
#define KEY_OCTETS SPAN("\x00\xa1\xb2\xc3\xd4\xe5\xf6\x07\x18\x29\x3a\x4b\x5c\x6d\x7e\x8f", 16)

// `b` has the key from plain D-Bus, so a handshake shows that `a` has read the same octets.
static struct pair pair_with_key(void)
{
    struct pair pair = pair_start();
    succeeds(add_key(pair.b->client, "default", KEY_OCTETS, ""));
    return pair;
}

static void assert_key_is_right(struct pair pair)
{
    struct call *accept = start_accept(pair.b->client, "sse", 4, "");
    CTL_OK(pair.a, "secret --key k");
    succeeds(accept);
}

START_TEST(keys_as_people_save_them_are_read_right)
{
    static const char *const forms[][2] = {
        {KEY, "UTF-8"},
        {"\xef\xbb\xbf" KEY "\r\n", "UTF-8"},
        {"\xef\xbb\xbf" KEY "\r\n", "UTF-16LE"},
        {"\xef\xbb\xbf" KEY "\r\n", "UTF-16BE"},
        {KEY "\n", "UTF-16LE"},
        {"00:A1:B2:C3:D4:E5:F6:07:18:29:3A:4B:5C:6D:7E:8F\n", "UTF-8"},
        {" 00 a1 b2 c3 d4 e5 f6 07\r\n 18 29 3a 4b 5c 6d 7e 8f\r\n\r\n", "UTF-8"},
        {"0x00A1B2C3 D4E5F607\xc2\xa0"
         "18293A4B\t5C6D7E8F",
         "UTF-8"},
    };
    struct pair pair = pair_with_key();
    for (size_t i = 0; i < G_N_ELEMENTS(forms); i++) {
        size_t size;
        g_autofree char *file = g_convert(forms[i][0], -1, forms[i][1], "UTF-8", NULL, &size, NULL);
        CTL_OK(pair.a, text("key add k %s", input_of(SPAN(file, size))));
        assert_key_is_right(pair);
        CTL_OK(pair.a, "key remove k");
    }
}
END_TEST

START_TEST(what_is_no_key_is_refused_with_its_cause)
{
    static const char *const inputs[][2] = {
        {"correct horse battery staple\n", "passphrase"},
        {"correcthorsebatterystaple123\n", "passphrase"},
        {"Grüße aus Köln", "passphrase"},
        {"AKGyw9Tl9gcYKTpLXG1+jw==\n", "base64"},
        {KEY "0\n", "odd number"},
        {"0:1:" KEY, "separator"},
        {"00a1b2c3d4e5f6O718293a4b5c6d7e8f", "character 15"},
        {"00a1b2c3\n", "wrong length"},
        {KEY KEY KEY KEY "00", "wrong length"},
        {"\xa1\xb2\xc3\xd4\xe5\xf6\x07\x18", "binary"},
        {"\r\n", "empty"},
    };
    struct device *device = device_start_alone();
    for (size_t i = 0; i < G_N_ELEMENTS(inputs); i++) {
        const char *words = text("key add k %s", input_of(SPAN_TEXT(inputs[i][0])));
        struct run *run = CTL_FAILS(device, words, 2, "invalid-argument");
        ASSERT_CONTAINS(run->err, inputs[i][1]);
        ck_assert_ptr_null(strstr(run->err, text("%.6s", inputs[i][0])));
    }
    ASSERT_CONTAINS(CTL_FAILS(device, "key add k </dev/zero", 2, "invalid-argument")->err, "4096");
    ck_assert_str_eq(CTL_OK(device, "key list")->text, "");
}
END_TEST

START_TEST(typed_key_is_not_shown)
{
    struct pair pair = pair_with_key();
    int master;
    struct run *run = ctl_start_on_terminal(pair.a, "key add k", &master);
    terminal_await(master, "not shown");
    terminal_type(master, KEY "\n");
    ctl_succeeds(run);
    ck_assert_ptr_null(strstr(terminal_await(master, "Stored 16 octets"), "a1b2"));
    assert_key_is_right(pair);
}
END_TEST

START_TEST(generate_needs_no_daemon)
{
    const char *key = CTL_OK(NULL, "key generate")->text;
    ck_assert(g_regex_match_simple("^[0-9a-f]{64}\n$", key, 0, 0));
    ck_assert_str_ne(CTL_OK(NULL, "key generate")->text, key);
    ck_assert_uint_eq(strlen(json_at(CTL_OK(NULL, "key generate --json")->text, "$.key")), 64 + 2);
}
END_TEST

START_TEST(keys_are_listed_replaced_and_removed)
{
    struct device *device = device_start_alone();
    const char *key =
        CTL_OK(device, "key generate 'Tür \"1\"' --peer 00:11:22:33:44:55:66:77:88:AA")->text;
    CTL_OK(device, "key generate -- -dash");
    const char *list = CTL_OK(device, "key list")->text;
    ASSERT_CONTAINS(list, "001122334455667788aa  Tür \"1\"\n");
    ck_assert_ptr_null(strstr(list, text("%.16s", key)));
    list = CTL_OK(device, "key list --json")->text;
    ck_assert_str_eq(json_at(list, "$.keys[*].name"), "\"-dash\",\"Tür \\\"1\\\"\"");
    ck_assert_str_eq(json_at(list, "$.keys[*].peer"), "null,\"001122334455667788aa\"");

    const char *input = input_of(SPAN_TEXT(KEY));
    ck_assert_str_eq(CTL_OK(device, text("key add k --json %s", input))->text,
                     "{\"name\":\"k\"}\n");
    CTL_FAILS(device, text("key add k %s", input), 10, "key-exists");
    ck_assert_str_eq(CTL_FAILS(device, "key generate k", 10, "key-exists")->text, "");
    CTL_OK(device, text("key add k --replace %s", input));
    CTL_FAILS(device, "key add other --peer 0011", 2, "invalid-argument");
    CTL_OK(device, "key remove k");
    CTL_FAILS(device, "key remove k", 9, "no-such-key");
}
END_TEST

START_TEST(unwritable_store_shows_no_key)
{
    struct device *device = device_start_alone();
    write_file(text("%s/keys", device->state_directory), SPAN_EMPTY);
    ck_assert_str_eq(CTL_FAILS(device, "key generate k", 1, "storage-error")->text, "");
}
END_TEST

#define HALF "ffeeddccbbaa99887766554433221100"

static const char *const pastes[] = {
    KEY "\n" HALF "\n",
    KEY "\r" HALF "\r\004",
    KEY "\r\n\r\n  " HALF "\r\n",
    "00a1b2c3d4e5f607\n18293a4b5c6d7e8f\n" HALF "\n",
    KEY "\n" HALF, // Enter comes later
};

START_TEST(key_pasted_as_several_lines_is_stored_whole)
{
    struct pair pair = pair_start();
    AUTO_SECRET *whole = hex_decode(KEY HALF);
    succeeds(add_key(pair.b->client, "default", secret_span(whole), ""));
    int master;
    struct run *run = ctl_start_on_terminal(pair.a, "key add k", &master);
    terminal_await(master, "not shown");
    terminal_type(master, pastes[_i]);
    if (g_str_has_suffix(pastes[_i], HALF)) {
        terminal_await(master, "Enter");
        terminal_type(master, "\n");
    }
    terminal_await(master, "Stored 32 octets");
    ctl_succeeds(run);
    assert_key_is_right(pair);
}
END_TEST

START_TEST(names_that_look_alike_are_one_name)
{
    struct device *device = device_start_alone();
    CTL_OK(device, "key generate Zo\xc3\xab");
    CTL_FAILS(device, "key generate Zoe\xcc\x88", 10, "key-exists");
    ck_assert_ptr_null(strstr(CTL_FAILS(device, "pair Zoe\xcc\x88", 10, "key-exists")->err, "tap"));
    CTL_OK(device, "key remove Zoe\xcc\x88");
    ck_assert_str_eq(CTL_OK(device, "key list")->text, "");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("key");
    ADD_TEST(suite, keys_as_people_save_them_are_read_right);
    ADD_TEST(suite, what_is_no_key_is_refused_with_its_cause);
    ADD_TEST(suite, typed_key_is_not_shown);
    ADD_TEST(suite, generate_needs_no_daemon);
    ADD_TEST(suite, keys_are_listed_replaced_and_removed);
    ADD_TEST(suite, unwritable_store_shows_no_key);
    ADD_TABLE_TEST(suite, key_pasted_as_several_lines_is_stored_whole, pastes);
    ADD_TEST(suite, names_that_look_alike_are_one_name);
    return suite;
}
