// The configuration file and the flags.
#include "daemon/core/config.h"
#include "support/main.h"

#include <glib/gstdio.h>

#define TEXT(literal) SPAN(literal, sizeof(literal) - 1)

static char *path;
static struct error error;

static struct config *load(struct span content, const char *arguments)
{
    int fd = g_file_open_tmp("nfcsecd-XXXXXX.conf", &path, NULL);
    ck_assert(g_close(fd, NULL));
    ck_assert(g_file_set_contents(path, (const char *)content.data, (gssize)content.size, NULL));
    g_autofree char *line = g_strdup_printf("nfcsecd --config %s %s", path, arguments);
    g_auto(GStrv) words = NULL;
    ck_assert(g_shell_parse_argv(line, NULL, &words, NULL));
    struct flags *flags = flags_parse(words, &error);
    struct config *config = flags ? config_load(flags, &error) : NULL;
    g_clear_pointer(&flags, flags_free);
    g_unlink(path);
    return config;
}

static void assert_sample(struct config *config)
{
    ck_assert_msg(config, "%s", error.text);
    ck_assert_int_eq(config->role, ROLE_TARGET);
    ck_assert_uint_eq(config->max_frame, 64);
    ck_assert_uint_eq(config->devices->len, 2);
    ck_assert_str_eq(config->devices->pdata[0], "pn532_uart:/dev/ttyUSB0");
    ck_assert_str_eq(config->devices->pdata[1], "acr122_usb:001:004");
    ck_assert(config->has_nfcid3);
    ck_assert_mem_eq(config->nfcid3, "\x00\x11\x22\x33\x44\x55\x66\x77\xaa\xbb", NFCID3_SIZE);
    config_free(config);
}

static const char *const samples[] = {
    "role=target\nmax-frame=64\ndevice=/dev/ttyUSB0\ndevice=acr122_usb:001:004\n"
    "nfcid3=0011223344556677aabb",
    "\xef\xbb\xbf[nfcsecd]\r\n# f\xc3\xbcr den Pi\r\n\r\n  Role = TARGET \r\nMaxFrame\t= 64 # "
    "short\r\n"
    "device = \"/dev/ttyUSB0\"\r\ndevice = acr122_usb:001:004\r\n"
    "NFCID3 = 00:11:22:33:44:55:66:77:AA:BB\r\n",
    "; old Mac\rrole\xc2\xa0= target\rmax_frame = 64\rdevice = /dev/ttyUSB0\rdevice = "
    "/dev/ttyUSB0\r"
    "device = acr122_usb:001:004\rnfcid3 = 0x0011 2233 4455 6677 AABB\r",
};

START_TEST(reads_files_as_people_save_them)
{
    const char *sample = samples[_i / 3];
    const char *encoding = (const char *[]){"UTF-8", "UTF-16LE", "UTF-16BE"}[_i % 3];
    gsize size;
    g_autofree char *saved = g_convert(sample, -1, encoding, "UTF-8", NULL, &size, NULL);
    assert_sample(load(SPAN(saved, size), ""));
}
END_TEST

START_TEST(has_the_documented_defaults)
{
    struct config *config = load(TEXT(""), "");
    ck_assert_str_eq(config->bus, "system");
    ck_assert_uint_eq(config->devices->len, 0);
    ck_assert_int_eq(config->role, ROLE_AUTO);
    ck_assert_uint_eq(config->bitrate, BITRATE_AUTO);
    ck_assert_uint_eq(config->max_frame, 240);
    ck_assert(!config->has_nfcid3);
    ck_assert_str_eq(config->state_dir, "/var/lib/nfcsec");
    config_free(config);
}
END_TEST

START_TEST(flags_override_the_file)
{
    assert_sample(load(TEXT("role=initiator\ndevice=/dev/ttyS0\nmax-frame=64"),
                       "--role target --device /dev/ttyUSB0 --device acr122_usb:001:004 "
                       "--nfcid3 0011223344556677AABB"));
}
END_TEST

static const struct {
    const char *line;
    const char *message;
} mistakes[] = {
    {"rol = auto", "unknown setting \"rol\""},
    {"role = both", "use auto, initiator or target"},
    {"role auto", "write name = value"},
    {"[reader]", "unknown section [reader]"},
    {"serial-speed = 345600", "use 115200, 230400, 460800 or 921600"},
    {"bitrate = 200", "use 106, 212 or 424"},
    {"max-frame = 15", "from 16 to 250"},
    {"max-frame = 251", "from 16 to 250"},
    {"nfcid3 = 0011", "20 hex digits"},
    {"device = ttyUSB0", "such as /dev/ttyUSB0"},
    {"bus = sytem", "use system, session or"},
    {"state-dir =", "name a folder"},
    {"\x1b[2J = 1", "unknown setting \"?[2J\""},
};

START_TEST(names_the_file_and_line_of_a_mistake)
{
    g_autofree char *content = g_strconcat("# first\r\n\r\n", mistakes[_i].line, NULL);
    ck_assert_ptr_null(load(SPAN(content, strlen(content)), ""));
    g_autofree char *place = g_strconcat(path, ":3: ", NULL);
    ck_assert_msg(g_str_has_prefix(error.text, place) && strstr(error.text, mistakes[_i].message),
                  "%s", error.text);
}
END_TEST

START_TEST(refuses_a_file_that_is_not_text)
{
    ck_assert_ptr_null(load(TEXT("role=auto\0\1\2"), ""));
    ck_assert_ptr_nonnull(strstr(error.text, "is not text"));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("config");
    TCase *cases = tcase_create("config");
    tcase_set_timeout(cases, 60);
    tcase_add_loop_test(cases, reads_files_as_people_save_them, 0, 3 * G_N_ELEMENTS(samples));
    tcase_add_test(cases, has_the_documented_defaults);
    tcase_add_test(cases, flags_override_the_file);
    tcase_add_loop_test(cases, names_the_file_and_line_of_a_mistake, 0, G_N_ELEMENTS(mistakes));
    tcase_add_test(cases, refuses_a_file_that_is_not_text);
    suite_add_tcase(suite, cases);
    return suite;
}
