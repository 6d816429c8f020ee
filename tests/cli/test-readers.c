// A daemon with several readers, and cards that are no passports.
#include "cli/ctl.h"
#include "support/desk.h"

#include <unistd.h>

static const char *read_command(struct desk desk, const char *flags)
{
    return text("document read %s <%s", flags, desk.mrz_path);
}

static unsigned count_apdus(struct desk desk)
{
    g_auto(GStrv) lines = sim_trace(desk.sim, "apdu");
    return g_strv_length(lines);
}

START_TEST(reader_is_chosen_by_any_of_its_names)
{
    struct sim *near = field_new(2, NULL), *far = field_new(1, NULL);
    struct device *device =
        device_start(near, 1, "initiator", ARGV("--device", sim_device(far, 1)));
    struct device *peer = device_start(near, 2, "target", NULL);
    const char *alias = text("%s/alias", new_directory());
    ck_assert_int_eq(symlink(sim_path(near, 1), alias), 0);
    const char *names[] = {sim_device(near, 1), sim_path(near, 1), alias,
                           await_object(device->client, "Reader.Device", sim_device(near, 1))};
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        struct run *other = ctl_start(peer, "secret");
        CTL_OK(device, text("secret --reader %s", names[i]));
        ctl_succeeds(other);
    }
    ctl_start(peer, "secret");
    const char *commands[] = {"secret", "pipe", "pair k",
                              text("receive --output %s", new_directory())};
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++)
        ASSERT_CONTAINS(CTL_FAILS(device,
                                  text("%s --timeout 0.3 --reader %s </dev/null", commands[i],
                                       sim_path(far, 1)),
                                  6, "timeout")
                            ->err,
                        "no other device came");
    ASSERT_CONTAINS(CTL_FAILS(device, "listen --reader nope -- true", 5, "no-reader")->err,
                    sim_device(far, 1));
    CTL_FAILS(device, "secret --reader pn532_uart", 2, "invalid-argument");
}
END_TEST

START_TEST(wrong_card_on_one_reader_fails_no_read_on_another)
{
    struct desk wrong = desk_start_without_daemon(1, "--quirk bank-card");
    struct desk desk = desk_start_without_daemon(1, "");
    sim_do(desk.sim, "remove-card");
    struct device *device =
        device_start(wrong.sim, 1, "auto",
                     ARGV("--device", sim_device(desk.sim, 1), "--trust-store", desk.trust_store));
    ASSERT_CONTAINS(CTL_FAILS(device, read_command(desk, "--timeout 3"), 7, "protocol-error")->err,
                    "no passport application");
    CTL_FAILS(device,
              read_command(desk, text("--timeout forever --reader %s", sim_path(wrong.sim, 1))), 7,
              "protocol-error");

    unsigned before = count_apdus(wrong);
    struct run *run = ctl_start(device, read_command(desk, ""));
    WAIT_UNTIL(count_apdus(wrong) > before, "the wrong card's turn");
    sim_do(desk.sim, "insert-card");
    ctl_succeeds(run);
}
END_TEST

START_TEST(memory_card_is_named)
{
    struct desk desk = desk_start("--quirk mifare");
    ASSERT_CONTAINS(
        CTL_FAILS(desk.device, read_command(desk, "--timeout 3"), 7, "protocol-error")->err,
        "MIFARE");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("readers");
    ADD_TEST(suite, reader_is_chosen_by_any_of_its_names);
    ADD_TEST(suite, wrong_card_on_one_reader_fails_no_read_on_another);
    ADD_TEST(suite, memory_card_is_named);
    return suite;
}
