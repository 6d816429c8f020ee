// A text file of any encoding: decoded, made printable, read as hex, and loaded as configuration.
#include "base/hex.h"
#include "base/text.h"
#include "daemon/core/config.h"
#include "fuzz/fuzz.h"
#include "nfcsec/general-bytes.h"

#include <sys/mman.h>
#include <unistd.h>

static void make_printable(const char *text)
{
    g_autofree char *shown = g_strdup(text);
    text_make_printable(shown);
    g_assert_true(text_is_printable(shown) && g_utf8_validate(shown, -1, NULL));
    g_assert_true(text_is_printable(text) == (strcmp(shown, text) == 0));
    for (size_t i = 0; text[i]; i++)
        g_assert_true(!g_ascii_iscntrl(shown[i]) && (shown[i] == text[i] || shown[i] == '?'));
}

static void read_hex(const char *text)
{
    AUTO_SECRET *octets = hex_decode(text);
    if (!octets)
        return;
    g_autoptr(GString) digits = g_string_new("");
    for (const char *c = text; *c; c++)
        if (g_ascii_isxdigit(*c) && g_ascii_tolower(c[1]) != 'x')
            g_string_append_c(digits, g_ascii_tolower(*c));
    g_autofree char *again = g_malloc(HEX_SIZE(octets->size));
    hex_encode(secret_span(octets), again);
    g_assert_cmpstr(again, ==, digits->str);
}

// The same text saved as UTF-16 reads the same.
static void decode_as_utf16(const char *text)
{
    g_autofree char *marked = g_strconcat("\ufeff", text, NULL);
    glong units;
    g_autofree gunichar2 *wide = g_utf8_to_utf16(marked, -1, NULL, &units, NULL);
    AUTO_SECRET *again = text_decode(SPAN(wide, (size_t)units * sizeof *wide));
    g_assert_true(again && same(secret_span(again), SPAN(text, strlen(text))));
}

static void check_config(const struct config *config)
{
    g_assert_true(config->role <= ROLE_TARGET && config->bus[0] != '\0');
    g_assert_true(config->bitrate % 106 == 0 && config->serial_speed % 115200 == 0);
    g_assert_true(config->max_frame >= FRAME_MIN && config->max_frame <= FRAME_MAX);
    g_assert_true(g_path_is_absolute(config->state_dir) && g_path_is_absolute(config->trust_store));
    g_assert_true(config->devices->len <= READERS_MAX);
    for (guint i = 0; i < config->devices->len; i++)
        g_assert_true(text_is_printable(config->devices->pdata[i]));
}

static void load_config(struct span file, bool is_text)
{
    int fd = memfd_create("nfcsecd.conf", MFD_CLOEXEC);
    g_assert_true(write(fd, file.data, file.size) == (ssize_t)file.size);
    g_autofree char *flag = g_strdup_printf("--config=/proc/self/fd/%d", fd);
    struct error error = {0};
    struct flags *flags = flags_parse((char *[]){(char[]){"nfcsecd"}, flag, NULL}, &error);
    g_assert_nonnull(flags);
    struct config *config = config_load(flags, &error);
    if (config) {
        g_assert_true(is_text);
        check_config(config);
        config_free(config);
    } else {
        assert_explained(&error);
        g_assert_true(g_str_has_prefix(error.text, strchr(flag, '/')));
    }
    flags_free(flags);
    close(fd);
}

void fuzz(struct cursor *input)
{
    make_printable(as_text(input->rest));
    AUTO_SECRET *decoded = text_decode(input->rest);
    load_config(input->rest, decoded != NULL);
    if (!decoded)
        return;
    const char *text = as_text(secret_span(decoded));
    g_assert_true(decoded->data[decoded->size] == 0 && strlen(text) == decoded->size);
    g_assert_null(strchr(text, '\r'));
    read_hex(text);
    if (g_utf8_validate((const char *)input->rest.data, (gssize)input->rest.size, NULL))
        decode_as_utf16(text);
}
