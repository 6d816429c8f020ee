// "send" and "receive". tests/client/test-file.c has the peers that break the rules.
#include "cli/ctl.h"
#include "support/disk.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    SIZE = 120000
};

struct handover {
    struct pair pair;
    struct span content;
    const char *source, *folder, *saved;
    struct run *sender, *receiver;
};

static struct handover handover_between(struct pair pair, const char *name, size_t size)
{
    struct handover it = {.pair = pair, .content = pattern(size, 1)};
    it.source = text("%s/%s", new_directory(), name);
    it.folder = text("%s/inbox", new_directory());
    it.saved = text("%s/%s", it.folder, name);
    write_file(it.source, it.content);
    return it;
}

static struct handover handover_new(const char *name, size_t size)
{
    return handover_between(pair_start(), name, size);
}

static void start_both(struct handover *it, const char *receiver_words)
{
    it->sender = ctl_start(it->pair.a, text("send --json '%s'", it->source));
    it->receiver =
        ctl_start(it->pair.b, text("receive --output %s %s", it->folder, receiver_words));
}

// NULL if the folder is empty.
static const char *only_entry(const char *folder)
{
    g_autoptr(GDir) entries = g_dir_open(folder, 0, NULL);
    ck_assert_ptr_nonnull(entries);
    const char *name = g_dir_read_name(entries);
    const char *path = name ? text("%s/%s", folder, name) : NULL;
    ck_assert_ptr_null(g_dir_read_name(entries));
    return path;
}

static void arrives_whole(struct handover *it, size_t resumed)
{
    start_both(it, "--json");
    ctl_succeeds(it->sender);
    ck_assert(same_octets(read_file(it->saved), it->content));
    ctl_succeeds(it->receiver);
    ck_assert_str_eq(only_entry(it->folder), it->saved);
    ck_assert_str_eq(json_at(it->sender->text, "$.resumed"), text("%zu", resumed));
    ck_assert_str_eq(json_at(it->receiver->text, "$.resumed"), text("%zu", resumed));
    ck_assert_str_eq(json_at(it->receiver->text, "$.size"), text("%zu", it->content.size));
}

// Returns the part.
static const char *cut(struct handover *it)
{
    sim_do(it->pair.sim, "part after 400");
    start_both(it, "");
    ASSERT_CONTAINS(ctl_fails(it->sender, 8, "link-lost")->err, "goes on where it stopped");
    ck_assert_str_eq(ctl_fails(it->receiver, 8, "link-lost")->text, "");
    sim_do(it->pair.sim, "touch");
    const char *part = only_entry(it->folder);
    ck_assert_str_ne(part, it->saved);
    ck_assert_uint_gt(read_file(part).size, SIZE / 2);
    return part;
}

#define FIFTY "12345678901234567890123456789012345678901234567890"

static const struct {
    const char *name;
    size_t size;
} files[] = {
    {"empty", 0},
    {"-rf", 1},
    {" Grüße $(aus) Köln ", 4096},
    {FIFTY FIFTY FIFTY FIFTY FIFTY "5.jpg", 4097},
};

START_TEST(odd_file_arrives)
{
    struct handover it = handover_new(files[_i].name, files[_i].size);
    arrives_whole(&it, 0);
}
END_TEST

START_TEST(name_with_joiners_arrives_and_is_printed_as_it_is)
{
    struct handover it = handover_new(
        "\u0646\u0627\u0645\u0647\u200c\u0647\u0627 \U0001f469\u200d\U0001f4bb\U0001faea.txt", 10);
    start_both(&it, "");
    ctl_succeeds(it.sender);
    ck_assert_str_eq(ctl_succeeds(it.receiver)->text, text("%s\n", it.saved));
    ck_assert(same_octets(read_file(it.saved), it.content));
    CTL_FAILS(it.pair.a, "key generate an\u200dna", 2, "invalid-argument");
    fails(add_key(it.pair.a->client, "an\u200dna", pattern(32, 1), ""), "invalid-argument");
}
END_TEST

START_TEST(people_see_name_size_and_time_left)
{
    struct handover it = handover_new("photo.jpg", SIZE);
    int master;
    struct run *receiver = ctl_start(it.pair.b, text("receive --output %s", it.folder));
    ctl_await_err(receiver, "run \"nfcsecctl send FILE\" on the other device");
    struct run *sender = ctl_start_on_terminal(it.pair.a, text("send %s", it.source), &master);
    const char *screen = terminal_await(master, "checked and saved");
    ASSERT_CONTAINS(screen, "Sending \"photo.jpg\" (120.0");
    ASSERT_CONTAINS(screen, " s left\r\033[K");
    ctl_succeeds(sender);
    ck_assert_str_eq(ctl_succeeds(receiver)->text, text("%s\n", it.saved));
    ASSERT_CONTAINS(receiver->err, "Receiving \"photo.jpg\" (120.0");
    ASSERT_CONTAINS(receiver->err, " s left\n");
}
END_TEST

START_TEST(file_is_read_at_the_tap)
{
    struct handover it = handover_new("notes", 100);
    struct run *sender = ctl_start(it.pair.a, text("send %s", it.source));
    ctl_await_err(sender, "run \"nfcsecctl receive\" on the other device");
    write_file(it.source, pattern(200, 2));
    CTL_OK(it.pair.b, text("receive --output %s", it.folder));
    ctl_succeeds(sender);
    ck_assert(same_octets(read_file(it.saved), pattern(200, 2)));
}
END_TEST

START_TEST(cut_transfer_goes_on)
{
    struct handover it = handover_new("photo.jpg", SIZE);
    size_t kept = read_file(cut(&it)).size;
    unsigned before = sim_count(it.pair.sim, "octets");
    arrives_whole(&it, kept);
    ck_assert_uint_lt(sim_count(it.pair.sim, "octets") - before, SIZE / 2);
    // As if the sender had missed the last message.
    arrives_whole(&it, SIZE);
}
END_TEST

static void flip_octet(const char *path, off_t offset)
{
    struct stat status;
    int fd = open(path, O_RDWR | O_CLOEXEC);
    uint8_t octet = 0;
    ck_assert(fd >= 0 && fstat(fd, &status) == 0 && pread(fd, &octet, 1, offset) == 1);
    octet ^= 1;
    ck_assert(pwrite(fd, &octet, 1, offset) == 1 &&
              futimens(fd, (struct timespec[]){status.st_atim, status.st_mtim}) == 0);
    close(fd);
}

static const off_t changes[] = {0, SIZE - 1};

START_TEST(changed_file_starts_anew)
{
    struct handover it = handover_new("photo.jpg", SIZE);
    cut(&it);
    flip_octet(it.source, changes[_i]);
    it.content = read_file(it.source);
    arrives_whole(&it, 0);
}
END_TEST

START_TEST(damaged_part_starts_anew)
{
    struct handover it = handover_new("photo.jpg", SIZE);
    const char *part = cut(&it);
    if (_i == 0)
        flip_octet(part, 5000);
    else
        ck_assert_int_eq(truncate(part, SIZE + 1), 0);
    arrives_whole(&it, 0);
}
END_TEST

static void is_refused(struct handover *it, const char *words, int status, const char *token,
                       const char *sender_hears)
{
    start_both(it, words);
    ASSERT_CONTAINS(ctl_fails(it->sender, 11, "declined")->err, sender_hears);
    ctl_fails(it->receiver, status, token);
}

static int make_fifo(const char *unused, const char *path)
{
    return mkfifo(path, 0600);
}

static int (*const obstacles[])(const char *, const char *) = {symlink, link, make_fifo};

START_TEST(nothing_is_written_through_either_name)
{
    struct handover it = handover_new("photo.jpg", SIZE);
    const char *part = cut(&it), *victim = text("%s/victim", new_directory());
    write_file(victim, pattern(SIZE, 2));
    ck_assert_int_eq(unlink(part), 0);
    for (const char *const *path = ARGV(part, it.saved); *path; path++) {
        ck_assert_int_eq(obstacles[_i](victim, *path), 0);
        is_refused(&it, "", 10, "file-exists", "name is taken");
        ASSERT_CONTAINS(it.receiver->err, *path);
        ck_assert_str_eq(only_entry(it.folder), *path);
        ck_assert_int_eq(unlink(*path), 0);
    }
    ck_assert(same_octets(read_file(victim), pattern(SIZE, 2)));
}
END_TEST

START_TEST(max_size_is_exact)
{
    struct handover it = handover_new("notes", 2000);
    is_refused(&it, "--max-size 1999", 11, "declined", "larger than");
    ASSERT_CONTAINS(it.receiver->err, "--max-size");
    ck_assert_ptr_null(only_entry(it.folder));
    start_both(&it, "--max-size 2k");
    ctl_succeeds(it.sender);
    ctl_succeeds(it.receiver);
}
END_TEST

START_TEST(failed_write_is_told_to_the_sender)
{
    struct handover it = handover_new("photo.jpg", SIZE);
    struct run *receiver =
        ctl_start_with(it.pair.b, "prlimit --fsize=10000", text("receive --output %s", it.folder));
    struct run *sender = CTL_FAILS(it.pair.a, text("send %s", it.source), 11, "declined");
    ASSERT_CONTAINS(sender->err, "cannot write");
    ctl_fails(receiver, 12, "io-error");
    arrives_whole(&it, 10000);
}
END_TEST

// False if the test is skipped.
static bool handover_to_small_disk(struct handover *it, size_t size, const char **disk)
{
    struct pair pair = {.sim = field_new(2, NULL)};
    *disk = disk_new();
    if (!*disk)
        return false;
    pair.a = device_start(pair.sim, 1, "initiator", NULL);
    pair.b = device_start(pair.sim, 2, "target", NULL);
    *it = handover_between(pair, "film", size);
    it->folder = text("%s/inbox", *disk);
    it->saved = text("%s/film", it->folder);
    return true;
}

START_TEST(disk_that_fills_keeps_the_part)
{
    struct handover it;
    const char *disk;
    if (!handover_to_small_disk(&it, SIZE, &disk))
        return;
    size_t kept = read_file(cut(&it)).size;
    struct run *receiver = ctl_start(it.pair.b, text("receive --output %s", it.folder));
    ctl_await_err(receiver, "Now waiting");
    const char *ballast = text("%s/ballast", disk);
    disk_fill(ballast);
    struct run *sender = CTL_FAILS(it.pair.a, text("send %s", it.source), 11, "declined");
    ASSERT_CONTAINS(sender->err, "too little free space");
    ASSERT_CONTAINS(ctl_fails(receiver, 12, "io-error")->err, "the free space is");
    receiver = CTL_FAILS(it.pair.b, text("receive --output %s", it.folder), 12, "io-error");
    ASSERT_CONTAINS(receiver->err, "has no free space");
    ck_assert_int_eq(unlink(ballast), 0);
    arrives_whole(&it, kept);
}
END_TEST

START_TEST(read_only_disk_fails_both)
{
    struct handover it;
    const char *disk;
    if (!handover_to_small_disk(&it, 100, &disk))
        return;
    const char *words = text("receive --output %s", it.folder);
    struct run *receiver = ctl_start(it.pair.b, words);
    ctl_await_err(receiver, "Now waiting");
    disk_make_read_only(disk);
    struct run *sender = CTL_FAILS(it.pair.a, text("send %s", it.source), 11, "declined");
    ASSERT_CONTAINS(sender->err, "cannot write");
    ASSERT_CONTAINS(ctl_fails(receiver, 12, "io-error")->err, "Read-only");
    ck_assert_ptr_null(strstr(CTL_FAILS(it.pair.b, words, 12, "io-error")->err, "Now waiting"));
}
END_TEST

static const int signals[] = {SIGINT, SIGKILL};

START_TEST(stopped_end_leaves_a_part_to_go_on_from)
{
    struct handover it = handover_new("film", 0);
    ck_assert_int_eq(truncate(it.source, 20000000), 0);
    for (int round = 0; round < 2; round++) {
        start_both(&it, "");
        ctl_await_err(it.receiver, round == 0 ? " left" : "Going on after");
        struct run *stopped = round == 0 ? it.receiver : it.sender;
        ck_assert_int_eq(kill(stopped->process->pid, signals[_i]), 0);
        ck_assert_int_eq(ctl_end(stopped)->status, 128 + signals[_i]);
        ctl_fails(round == 0 ? it.sender : it.receiver, 8, "terminated");
        ck_assert_str_ne(only_entry(it.folder), it.saved);
    }
}
END_TEST

static const struct {
    bool sending;
    const char *other; // NULL for the same
    const char *cause, *other_hears;
} mix_ups[] = {
    {true, NULL, "both devices want to send", "both devices want to send"},
    {false, NULL, "both devices want to receive", "both devices want to receive"},
    {true, "pipe </dev/null", "not transferring a file", "runs \"nfcsecctl send\""},
    {false, "pipe </dev/zero", "not transferring a file", "runs \"nfcsecctl receive\""},
    {true, "pipe --suite 4 </dev/null", "not transferring a file", "runs \"nfcsecctl send\""},
    {true, "pair k", "not transferring a file", "runs \"send\""},
    {false, "pair k", "not transferring a file", "runs \"receive\""},
    {true, "listen cat", "or a door", "runs \"nfcsecctl send\""},
};

START_TEST(mix_up_fails_both_ends)
{
    struct handover it = handover_new("notes", 100);
    const char *words =
        mix_ups[_i].sending ? text("send %s", it.source) : text("receive --output %s", it.folder);
    const char *other_words = mix_ups[_i].other ? mix_ups[_i].other : words;
    if (strstr(other_words, "--suite 4") || strstr(other_words, "listen")) {
        share_key(it.pair.a->client, it.pair.b->client);
        words = text("%s --key default", words);
    }
    struct run *other = ctl_start(it.pair.b, other_words);
    struct run *run = CTL_FAILS(it.pair.a, words, 7, "protocol-error");
    ASSERT_CONTAINS(run->err, mix_ups[_i].cause);
    ctl_await_err(other, mix_ups[_i].other_hears);
    if (!strstr(other_words, "listen")) {
        ck_assert_int_ne(ctl_end(other)->status, 0);
        ck_assert_uint_eq(other->out.size, 0);
    }
}
END_TEST

START_TEST(pipe_carries_data_that_looks_like_a_greeting)
{
    struct pair pair = pair_start();
    struct span data = SPAN_TEXT("nfcsec-file\1\2");
    ctl_start(pair.a, text("pipe %s", input_of(data)));
    ck_assert(same_octets(CTL_OK(pair.b, "pipe </dev/null")->out, data));
}
END_TEST

static const struct {
    const char *words; // @ stands for a folder
    int status;
    const char *cause;
} early_faults[] = {
    {"send", 2, "usage: nfcsecctl send FILE"},
    {"send @", 2, "is a folder"},
    {"send @/fifo", 2, "not a regular file"},
    {"send @/.hidden", 2, "starts with a dot"},
    {"send @/bad*", 2, "not printable"},
    {"send @/missing", 12, "No such file"},
    {"receive @", 2, "wrong number"},
    {"receive --max-size -1", 2, "whole number"},
    {"receive --max-size 1.5M", 2, "whole number"},
    {"receive --max-size 99999999999G", 2, "whole number"},
    {"receive --output @/fifo", 12, "Not a directory"},
    {"receive --output @/missing/inbox", 12, "No such file"},
    {"receive --output /proc", 12, "nothing can be saved"},
};

START_TEST(fault_is_found_before_the_tap)
{
    const char *folder = new_directory();
    ck_assert_int_eq(mkfifo(text("%s/fifo", folder), 0600), 0);
    write_file(text("%s/.hidden", folder), SPAN_EMPTY);
    write_file(text("%s/bad\xff", folder), SPAN_EMPTY);
    g_autoptr(GString) words = g_string_new(early_faults[_i].words);
    g_string_replace(words, "@", folder, 1);
    int status = early_faults[_i].status;
    struct run *run =
        CTL_FAILS(NULL, words->str, status, status == 2 ? "invalid-argument" : "io-error");
    ASSERT_CONTAINS(run->err, early_faults[_i].cause);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("file");
    ADD_TABLE_TEST(suite, odd_file_arrives, files);
    ADD_TEST(suite, name_with_joiners_arrives_and_is_printed_as_it_is);
    ADD_TEST(suite, people_see_name_size_and_time_left);
    ADD_TEST(suite, file_is_read_at_the_tap);
    ADD_TEST(suite, cut_transfer_goes_on);
    ADD_TABLE_TEST(suite, changed_file_starts_anew, changes);
    add_tests(suite, damaged_part_starts_anew, 2);
    ADD_TABLE_TEST(suite, nothing_is_written_through_either_name, obstacles);
    ADD_TEST(suite, max_size_is_exact);
    ADD_TEST(suite, failed_write_is_told_to_the_sender);
    ADD_TEST(suite, disk_that_fills_keeps_the_part);
    ADD_TEST(suite, read_only_disk_fails_both);
    ADD_TABLE_TEST(suite, stopped_end_leaves_a_part_to_go_on_from, signals);
    ADD_TABLE_TEST(suite, mix_up_fails_both_ends, mix_ups);
    ADD_TEST(suite, pipe_carries_data_that_looks_like_a_greeting);
    ADD_TABLE_TEST(suite, fault_is_found_before_the_tap, early_faults);
    return suite;
}
