#include "cli/ctl.h"
#include "support/desk.h"

#include <sys/stat.h>
#include <unistd.h>

// The specimens of ICAO 9303-4 and 9303-5, which are not the simulator's passport.
#define TD3_NAME "P<UTOERIKSSON<<ANNA<MARIA<<<<<<<<<<<<<<<<<<<\n"
#define TD3 TD3_NAME "L898902C36UTO7408122F1204159ZE184226B<<<<<10\n"
#define TD1                                                                                        \
    "I<UTOD231458907<<<<<<<<<<<<<<<\n7408122F1204159UTO<<<<<<<<<<<6\nERIKSSON<<ANNA<MARIA<<<<<<<<" \
    "<<\n"

static struct run *start_read(struct desk desk, const char *options)
{
    return ctl_start(desk.device, text("document read --file %s %s", desk.mrz_path, options));
}

static const char *new_path(void)
{
    return text("%s/read", new_directory());
}

static unsigned mode_of(const char *path)
{
    struct stat status;
    ck_assert_msg(stat(path, &status) == 0, "%s is missing", path);
    return status.st_mode & 0777;
}

START_TEST(trusted_passport_is_shown_as_genuine)
{
    struct desk desk = desk_start("");
    const char *number = text("%.9s", strchr(desk_mrz(desk), '\n') + 1);
    struct run *run = ctl_succeeds(start_read(desk, "--require-trusted"));
    ASSERT_CONTAINS(run->text, number);
    ASSERT_CONTAINS(run->text, " genuine: ");
    ASSERT_CONTAINS(run->text, "cloned chip is not detected");
    ck_assert_ptr_null(strchr(run->err, '\033'));

    const char *json = ctl_succeeds(start_read(desk, "--json --method BAC"))->text;
    ck_assert_str_eq(json_at(json, "$.holder.document_number"), text("\"%s\"", number));
    ck_assert_str_eq(json_at(json, "$.holder.issuer"), "\"UTO\"");
    ck_assert_str_eq(json_at(json, "$.access"), "\"bac\"");
    ck_assert_str_eq(json_at(json, "$.verdict"), "\"genuine\"");
    ck_assert_str_eq(json_at(json, "$.groups.DG2"), "\"vouched\"");
    ck_assert_str_eq(json_at(json, "$.clone_checked"), "false");
    ck_assert_str_eq(json_at(json, "$.chip"), "\"unknown\"");
    ck_assert_ptr_null(strstr(device_log(desk.device), number));

    ck_assert_str_eq(json_at(CTL_OK(desk.device, "status --json")->text, "$.documents[1].state"),
                     "\"closed\"");
    ASSERT_CONTAINS(CTL_OK(desk.device, "monitor --timeout 0")->text, "present  Document ");
}
END_TEST

START_TEST(key_is_taken_as_people_save_it)
{
    struct desk desk = desk_start("");
    g_autoptr(GString) sloppy = g_string_new(text("\xef\xbb\xbf %s", desk_mrz(desk)));
    g_string_replace(g_string_ascii_down(sloppy), "\n", " \r\n", 0);
    size_t size;
    g_autofree char *wide = g_convert(sloppy->str, -1, "UTF-16LE", "UTF-8", NULL, &size, NULL);
    const struct span inputs[] = {SPAN_TEXT(sloppy->str), SPAN(wide, size),
                                  read_file(desk.can_path)};
    for (size_t i = 0; i < G_N_ELEMENTS(inputs); i++)
        ASSERT_CONTAINS(CTL_OK(desk.device, text("document read %s", input_of(inputs[i])))->text,
                        " genuine: ");
}
END_TEST

START_TEST(prompt_takes_each_kind_of_key_and_progress_is_shown)
{
    struct desk desk = desk_start("");
    const char *line = strchr(desk_mrz(desk), '\n') + 1;
    const char *const answers[] = {
        desk_mrz(desk),
        (const char *)read_file(desk.can_path).data,
        text("%.9s\n%.6s\n20%.2s-%.2s-%.2s\n", line, line + 13, line + 21, line + 23, line + 25),
    };
    for (size_t i = 0; i < G_N_ELEMENTS(answers); i++) {
        int terminal;
        struct run *run = ctl_start_on_terminal(desk.device, "document read", &terminal);
        terminal_await(terminal, "MRZ, CAN or number:");
        terminal_type(terminal, answers[i]);
        ASSERT_CONTAINS(terminal_await(terminal, " genuine: "), "Reading DG2: ");
        ctl_succeeds(run);
    }
}
END_TEST

START_TEST(prompt_waits_for_the_third_line_of_a_card)
{
    int terminal;
    struct run *run = ctl_start_on_terminal(NULL, "document read", &terminal);
    terminal_type(terminal, TD1);
    ASSERT_CONTAINS(terminal_await(terminal, "no-bus: "), "Next line: Next line: ");
    ck_assert_int_eq(ctl_end(run)->status, 3);
}
END_TEST

START_TEST(prompt_asks_again_after_each_mistake)
{
    static const char *const steps[][2] = {
        {"L898/902\n", "number must be"},
        {TD3_NAME "L898902C36UTO7408132F1204159ZE184226B<<<<<10\n", "wrong check digit"},
        {"L898902C3\n12.08.1974\n", "birth is no date"},
        {"1974-08-12\n2012-15-04\n", "expiry is no date"},
        {"999999\n", "no-bus: "},
    };
    int terminal;
    struct run *run = ctl_start_on_terminal(NULL, "document read", &terminal);
    for (size_t i = 0; i < G_N_ELEMENTS(steps); i++) {
        terminal_type(terminal, steps[i][0]);
        terminal_await(terminal, steps[i][1]);
    }
    ck_assert_int_eq(ctl_end(run)->status, 3);

    run = ctl_start_on_terminal(NULL, "document read", &terminal);
    terminal_await(terminal, "number:");
    terminal_type(terminal, "L898902C3\n\004");
    ck_assert_int_eq(ctl_end(run)->status, 2);
}
END_TEST

START_TEST(number_and_dates_come_from_standard_input)
{
    struct desk desk = desk_start("");
    const char *line = strchr(desk_mrz(desk), '\n') + 1;
    for (const char *gap = "\n "; *gap; gap++) {
        const char *input = text("%.9s%c%.6s%c%.6s\r\n", line, *gap, line + 13, *gap, line + 21);
        CTL_OK(desk.device, text("document read %s", input_of(SPAN_TEXT(input))));
    }
}
END_TEST

static const struct {
    const char *quirk, *options, *token, *cause;
    int status;
} causes[] = {
    {"bank-card", "", "protocol-error", "no passport application", 7},
    {"state-terminals-only", "", "access-denied", "only state terminals", 13},
    {"no-access-control", "--method pace", "access-denied", "no access control", 13},
    {"no-access-control", "", NULL, "no access control", 0},
};

START_TEST(true_cause_is_given_for_either_key)
{
    struct desk desk = desk_start(text("--quirk %s", causes[_i].quirk));
    for (const char *const *path = ARGV(desk.mrz_path, desk.can_path); *path; path++) {
        struct run *run =
            ctl_start(desk.device, text("document read --file %s %s", *path, causes[_i].options));
        if (causes[_i].token)
            ctl_fails(run, causes[_i].status, causes[_i].token);
        else
            ASSERT_CONTAINS(ctl_succeeds(run)->text, " genuine: ");
        ASSERT_CONTAINS(run->err, causes[_i].cause);
        ck_assert_ptr_null(strstr(run->err, "does not open"));
    }
}
END_TEST

static const struct {
    const char *options, *input, *cause;
} refusals[] = {
    {"", TD3_NAME "L898902C36UTO7408132F1204159ZE184226B<<<<<10\n", "date of birth"},
    {"", " \n", "empty"},
    {"", "12345", "CAN"},
    {"", "L898902C3\n741312\n120415\n", "date of birth"},
    {"", "caf\xe9", "not plain text"},
    {"--method bac", "123456", "BAC cannot"},
    {"--method eac", TD3, "--method"},
    {"--file /dev/zero", "", "--file"},
    {"123456", "", "never taken as an argument"},
};

START_TEST(bad_input_is_refused_before_the_bus_is_needed)
{
    const char *words =
        text("document read %s %s", refusals[_i].options, input_of(SPAN_TEXT(refusals[_i].input)));
    struct run *run = CTL_FAILS(NULL, words, 2, "invalid-argument");
    ASSERT_CONTAINS(run->err, refusals[_i].cause);
    ck_assert(!strstr(run->err, "waiting") && !strstr(run->err, "12345") &&
              !strstr(run->err, "L898"));
}
END_TEST

START_TEST(another_documents_mrz_is_denied)
{
    CTL_FAILS(desk_start("").device, text("document read %s", input_of(SPAN_TEXT(TD3))), 13,
              "access-denied");
}
END_TEST

START_TEST(output_is_private_and_never_mixed)
{
    struct desk desk = desk_start("");
    const char *folder = new_directory();
    ctl_succeeds(start_read(desk, text("--output %s", folder)));
    ck_assert_uint_eq(mode_of(folder), 0700);
    for (const char *const *name =
             ARGV("EF_COM.bin", "EF_SOD.bin", "DG1.bin", "DG2.bin", "portrait.jpg");
         *name; name++)
        ck_assert_uint_eq(mode_of(text("%s/%s", folder, *name)), 0600);
    struct span image = read_file(text("%s/portrait.jpg", folder));
    ck_assert_str_eq(hex(SPAN(image.data, 3)), "ffd8ff");

    struct run *run =
        ctl_fails(start_read(desk, text("--output %s", folder)), 2, "invalid-argument");
    ck_assert_ptr_null(strstr(run->err, "waiting"));
    run = ctl_fails(start_read(desk, text("--output %s/DG1.bin", folder)), 12, "io-error");
    ck_assert_ptr_null(strstr(run->err, "waiting"));
}
END_TEST

START_TEST(two_reads_cannot_share_a_folder)
{
    struct desk desk = desk_start("");
    sim_do(desk.sim, "remove-card");
    const char *options = text("--output %s", new_path());
    struct run *first = start_read(desk, options);
    ctl_await_err(first, "waiting");
    ctl_fails(start_read(desk, options), 2, "invalid-argument");
    sim_do(desk.sim, "insert-card");
    ctl_succeeds(first);
}
END_TEST

START_TEST(card_taken_away_leaves_no_file)
{
    struct desk desk = desk_start("");
    const char *folder = new_path();
    sim_do(desk.sim, "remove-card after 24");
    struct run *run = ctl_fails(start_read(desk, text("--output %s", folder)), 8, "link-lost");
    ck_assert(run->out.size == 0 && !g_file_test(folder, G_FILE_TEST_EXISTS));
    sim_do(desk.sim, "insert-card");
    ctl_succeeds(start_read(desk, text("--output %s", folder)));
    ck_assert_uint_eq(mode_of(text("%s/DG2.bin", folder)), 0600);
}
END_TEST

static struct desk desk_with_files(const char *folder, const char *trust_store)
{
    struct desk desk = desk_start_without_daemon(1, text("--passport-dir %s", folder));
    desk.trust_store = trust_store;
    desk_start_daemon(&desk, "auto");
    return desk;
}

static const char *saved_read(struct desk desk)
{
    const char *folder = new_path();
    ctl_succeeds(start_read(desk, text("--output %s", folder)));
    return folder;
}

static void flip_last_octet(const char *path)
{
    struct span content = read_file(path);
    ((uint8_t *)content.data)[content.size - 1] ^= 1;
    write_file(path, content);
}

static void change_portrait(const char *folder)
{
    flip_last_octet(text("%s/DG2.bin", folder));
}

static void change_signature(const char *folder)
{
    flip_last_octet(text("%s/EF_SOD.bin", folder));
}

// This COM also leaves out DG2, which must be read all the same.
static void list_more_groups(const char *folder)
{
    write_file(text("%s/EF_COM.bin", folder), OCTETS(0x60, 0x05, 0x5c, 0x03, 0x61, 0x63, 0x6d));
}

static void add_unsigned_group(const char *folder)
{
    list_more_groups(folder);
    write_file(text("%s/DG13.bin", folder), OCTETS(0x6d, 0x03, 0x01, 0x02, 0x03));
}

static const struct {
    void (*change)(const char *folder); // NULL for an unknown CSCA
    const char *verdict, *group, *state;
    int status, strict_status;
} verdicts[] = {
    {NULL, "untrusted", "DG1", "vouched", 0, 15},
    {change_portrait, "altered", "DG2", "altered", 14, 14},
    {change_signature, "bad-signature", "DG1", "unverified", 14, 14},
    {add_unsigned_group, "partly-authenticated", "DG13", "unlisted", 0, 15},
    {list_more_groups, "genuine", "DG13", "missing", 0, 0},
    {list_more_groups, "genuine", "DG3", "skipped", 0, 0},
};

START_TEST(each_flaw_is_reported_as_what_it_is)
{
    struct desk original = desk_start("");
    const char *folder = saved_read(original);
    if (verdicts[_i].change)
        verdicts[_i].change(folder);
    struct desk copy =
        desk_with_files(folder, verdicts[_i].change ? original.trust_store : new_directory());

    struct run *run = ctl_end(start_read(copy, "--json"));
    ck_assert_int_eq(run->status, verdicts[_i].status);
    ck_assert_str_eq(json_at(run->text, "$.verdict"), text("\"%s\"", verdicts[_i].verdict));
    ck_assert_str_eq(json_at(run->text, text("$.groups.%s", verdicts[_i].group)),
                     text("\"%s\"", verdicts[_i].state));
    ck_assert_str_ne(json_at(run->text, "$.groups.DG2"), "");
    run = ctl_end(start_read(copy, "--require-trusted"));
    ck_assert_int_eq(run->status, verdicts[_i].strict_status);
    ck_assert((strstr(run->text, "genuine") != NULL) == (run->status == 0));
    ASSERT_CONTAINS(run->text, text(" %s: ", verdicts[_i].verdict));
    ASSERT_CONTAINS(run->text, "cloned chip is not detected");
}
END_TEST

START_TEST(saved_copy_fails_where_its_original_passes)
{
    struct desk original = desk_start("--chip-key ca:aes-128:13");
    const char *folder = new_path();
    const char *json = ctl_succeeds(start_read(original, text("--json --output %s", folder)))->text;
    ck_assert_str_eq(json_at(json, "$.chip"), "\"original\"");
    ck_assert_str_eq(json_at(json, "$.chip_method"), "\"chip-authentication\"");
    ck_assert_str_eq(json_at(json, "$.clone_checked"), "true");

    struct desk copy = desk_with_files(folder, original.trust_store);
    const char *screen = ctl_fails(start_read(copy, ""), 14, "not-authentic")->text;
    ASSERT_CONTAINS(screen, " chip-failed: ");
    ASSERT_CONTAINS(screen, "TESTHOLDER");
    json = ctl_succeeds(start_read(copy, "--json --no-chip-check --require-trusted"))->text;
    ck_assert_str_eq(json_at(json, "$.clone_checked"), "false");
    ck_assert_str_eq(json_at(json, "$.chip"), "null");

    change_portrait(folder);
    copy = desk_with_files(folder, original.trust_store);
    ASSERT_CONTAINS(ctl_fails(start_read(copy, ""), 14, "not-authentic")->text, " altered: ");
}
END_TEST

START_TEST(log_names_what_the_trust_store_passes_over)
{
    struct desk desk = desk_start("");
    ctl_succeeds(start_read(desk, "--require-trusted"));
    ck_assert_ptr_null(strstr(device_log(desk.device), "trust store is used without"));
    write_file(text("%s/cut.crl", desk.trust_store), OCTETS(0x30, 0x82, 0x01, 0x00, 0x30));
    ctl_succeeds(start_read(desk, "--require-trusted"));
    device_await_log(desk.device, "cut.crl: damaged");
    write_file(text("%s/lists.zip", desk.trust_store), OCTETS('P', 'K', 3, 4));
    ctl_succeeds(start_read(desk, "--require-trusted"));
    device_await_log(desk.device, "lists.zip: it is a ZIP archive");
}
END_TEST

START_TEST(optional_groups_never_cost_the_holder)
{
    struct desk original = desk_start("");
    const char *folder = saved_read(original);
    // DG11 is refused without protection, and DG12 is shorter than it says.
    write_file(text("%s/EF_COM.bin", folder), OCTETS(0x60, 0x05, 0x5c, 0x03, 0x6b, 0x6c, 0x6d));
    unlink(text("%s/DG11.bin", folder));
    write_file(text("%s/DG12.bin", folder), OCTETS(0x6c, 0x20, 0x01, 0x02, 0x03));
    write_file(text("%s/DG13.bin", folder), OCTETS(0x6d, 0x03, 0x01, 0x02, 0x03));
    struct desk copy =
        desk_with_files(text("%s --quirk bare-refusals", folder), original.trust_store);
    for (const char *const *method = ARGV("pace", "bac"); *method; method++) {
        const char *json =
            ctl_succeeds(start_read(copy, text("--json --no-chip-check --method %s", *method)))
                ->text;
        ck_assert_str_eq(json_at(json, "$.holder.surname"), "\"TESTHOLDER\"");
        ck_assert_str_eq(json_at(json, "$.groups.DG11"), "\"unreadable\"");
        ck_assert_str_eq(json_at(json, "$.groups.DG12"), "\"unreadable\"");
        ck_assert_str_eq(json_at(json, "$.groups.DG13"), "\"unlisted\"");
    }
}
END_TEST

START_TEST(chip_without_its_signed_portrait_fails)
{
    struct desk original = desk_start("");
    const char *folder = saved_read(original);
    ck_assert_int_eq(unlink(text("%s/DG2.bin", folder)), 0);
    struct desk copy = desk_with_files(folder, original.trust_store);
    ctl_fails(start_read(copy, ""), 1, "no-such-file");
}
END_TEST

START_TEST(escape_sequence_from_the_chip_is_not_printed)
{
    const char *folder = saved_read(desk_start(""));
    const char *path = text("%s/EF_SOD.bin", folder);
    struct span sod = read_file(path);
    for (uint8_t *name; (name = memmem(sod.data, sod.size, "Utopia", strlen("Utopia")));)
        *name = '\033';
    write_file(path, sod);
    struct run *run = ctl_end(start_read(desk_with_files(folder, new_directory()), ""));
    ASSERT_CONTAINS(run->text, "topia");
    ck_assert(!strchr(run->text, '\033') && !strchr(run->err, '\033'));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("document");
    ADD_TEST(suite, trusted_passport_is_shown_as_genuine);
    ADD_TEST(suite, key_is_taken_as_people_save_it);
    ADD_TEST(suite, prompt_takes_each_kind_of_key_and_progress_is_shown);
    ADD_TEST(suite, prompt_waits_for_the_third_line_of_a_card);
    ADD_TEST(suite, prompt_asks_again_after_each_mistake);
    ADD_TEST(suite, number_and_dates_come_from_standard_input);
    ADD_TABLE_TEST(suite, true_cause_is_given_for_either_key, causes);
    ADD_TABLE_TEST(suite, bad_input_is_refused_before_the_bus_is_needed, refusals);
    ADD_TEST(suite, another_documents_mrz_is_denied);
    ADD_TEST(suite, output_is_private_and_never_mixed);
    ADD_TEST(suite, two_reads_cannot_share_a_folder);
    ADD_TEST(suite, card_taken_away_leaves_no_file);
    ADD_TABLE_TEST(suite, each_flaw_is_reported_as_what_it_is, verdicts);
    ADD_TEST(suite, saved_copy_fails_where_its_original_passes);
    ADD_TEST(suite, log_names_what_the_trust_store_passes_over);
    ADD_TEST(suite, optional_groups_never_cost_the_holder);
    ADD_TEST(suite, chip_without_its_signed_portrait_fails);
    ADD_TEST(suite, escape_sequence_from_the_chip_is_not_printed);
    return suite;
}
