#include "cli/ctl.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

const char ctl_program[] = CTL_PROGRAM;

static void run_free(struct run *run)
{
    if (run->process) {
        kill(run->process->pid, SIGKILL);
        process_wait(run->process);
    }
    g_free(run);
}

struct run *ctl_start_with(const struct device *device, const char *environment, const char *words)
{
    const char *directory = new_directory();
    struct run *run = KEEP(g_new0(struct run, 1), run_free);
    run->out_path = text("%s/out", directory);
    run->err_path = text("%s/nfcsecctl.log", directory);
    write_file(run->out_path, SPAN_EMPTY);
    write_file(run->err_path, SPAN_EMPTY);
    // Whatever the words say, the machine's own buses stay out of reach.
    const char *nowhere = text("unix:path=%s/absent", directory);
    const char *const *variables =
        ARGV(text("NFCSEC_BUS=%s", device ? device->address : nowhere), "LC_ALL=C", "TERM=xterm",
             text("DBUS_SYSTEM_BUS_ADDRESS=%s", nowhere),
             text("DBUS_SESSION_BUS_ADDRESS=%s", nowhere), "G_DEBUG=fatal-criticals", "LANGUAGE=");
    const char *script = text("exec env %s \"$0\" >\"$1\" 2>\"$2\" %s", environment, words);
    run->process =
        process_start(ARGV("sh", "-c", script, ctl_program, run->out_path, run->err_path),
                      &(struct process_options){.environment = variables});
    return run;
}

struct run *ctl_start(const struct device *device, const char *words)
{
    return ctl_start_with(device, "", words);
}

static void close_fd(void *fd)
{
    close(GPOINTER_TO_INT(fd));
}

struct run *ctl_start_on_terminal(const struct device *device, const char *words, int *master)
{
    *master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    ck_assert(*master >= 0 && unlockpt(*master) == 0);
    keep_with(GINT_TO_POINTER(*master), close_fd);
    return ctl_start(device, text("<>%s >&0 2>&0 %s", ptsname(*master), words));
}

static const char *read_screen(int master, GString *screen)
{
    char octets[1024];
    for (ssize_t size; (size = read(master, octets, sizeof octets)) > 0;)
        g_string_append_len(screen, octets, size);
    return screen->str;
}

const char *terminal_await(int master, const char *part)
{
    GString *screen = g_string_new("");
    WAIT_UNTIL(strstr(read_screen(master, screen), part), part);
    return keep_with(g_string_free(screen, false), g_free);
}

void terminal_type(int master, const char *keys)
{
    ck_assert_int_eq(write(master, keys, strlen(keys)), (ssize_t)strlen(keys));
}

// Under a German name, the C library's own UTF-8 locale is enough to select the catalogue.
const char *in_german(void)
{
    const char *locales = new_directory();
    ck_assert_int_eq(symlink("/usr/lib/locale/C.utf8", text("%s/de_DE.UTF-8", locales)), 0);
    return text("LOCPATH=%s LC_ALL=de_DE.UTF-8", locales);
}

const char *input_of(struct span octets)
{
    const char *path = text("%s/in", new_directory());
    write_file(path, octets);
    return text("<'%s'", path);
}

static bool file_contains(const char *path, const char *part)
{
    g_autofree char *content = NULL;
    return g_file_get_contents(path, &content, NULL, NULL) && strstr(content, part);
}

void ctl_await_out(const struct run *run, const char *part)
{
    WAIT_UNTIL(file_contains(run->out_path, part), part);
}

void ctl_await_err(const struct run *run, const char *part)
{
    WAIT_UNTIL(file_contains(run->err_path, part), part);
}

struct run *ctl_end(struct run *run)
{
    if (run->process)
        run->status = process_wait(g_steal_pointer(&run->process));
    run->out = read_file(run->out_path);
    run->text = (const char *)run->out.data;
    run->err = (const char *)read_file(run->err_path).data;
    ck_assert_msg(!strstr(run->err, "Sanitizer") && !strstr(run->err, "runtime error:"), "%.900s",
                  run->err);
    return run;
}

struct run *ctl_succeeds(struct run *run)
{
    ctl_end(run);
    ck_assert_msg(run->status == 0, "status %d: %.900s", run->status, run->err);
    return run;
}

struct run *ctl_fails(struct run *run, int status, const char *token)
{
    ctl_end(run);
    ck_assert_msg(run->status == status, "status %d, not %d: %.900s", run->status, status,
                  run->err);
    ck_assert_msg(
        g_regex_match_simple(text("(^|\n)%s: [^\n]+\n$", token), run->err, G_REGEX_RAW, 0),
        "not %s: %.900s", token, run->err);
    return run;
}

const char *json_at(const char *json, const char *path)
{
    g_autoptr(JsonNode) root = json_from_string(json, NULL);
    ck_assert_msg(root, "not JSON: %.900s", json);
    g_autoptr(JsonNode) found = json_path_query(path, root, NULL);
    ck_assert_ptr_nonnull(found);
    g_autofree char *list = json_to_string(found, false);
    return text("%.*s", (int)strlen(list) - 2, list + 1);
}

struct span reference_hkdf(struct span input, struct span salt, const char *info, size_t size)
{
    uint8_t key[32];
    size_t block = sizeof key;
    GHmac *extract = KEEP(g_hmac_new(G_CHECKSUM_SHA256, salt.data, salt.size), g_hmac_unref);
    g_hmac_update(extract, input.data, (gssize)input.size);
    g_hmac_get_digest(extract, key, &block);
    uint8_t *output = keep_with(g_malloc(size + block), g_free);
    for (size_t done = 0; done < size; done += block) {
        GHmac *expand = KEEP(g_hmac_new(G_CHECKSUM_SHA256, key, sizeof key), g_hmac_unref);
        if (done > 0)
            g_hmac_update(expand, output + done - block, (gssize)block);
        g_hmac_update(expand, (const uint8_t *)info, -1);
        g_hmac_update(expand, &(uint8_t){(uint8_t)(done / sizeof key + 1)}, 1);
        g_hmac_get_digest(expand, output + done, &block);
    }
    return SPAN(output, size);
}
