// Which USB device the daemon takes, and which it leaves alone.
#include "cli/ctl.h"
#include "usb/plug.h"

#include <unistd.h>

static void await_reader(const struct machine *machine, const char *property, const char *value)
{
    await_object(machine->device->client, text("Reader.%s", property), value);
}

static struct run *doctor(const struct machine *machine)
{
    return ctl_start_with(machine->device, text("USB_DEVFS_PATH=%s", machine->folder), "doctor");
}

// Number 001 is the keyboard.
static const struct {
    enum model model;
    const char *device;
} names[] = {
    {MODEL_ACR122U, "acr122_usb"},
    {MODEL_SCL3711, "pn53x_usb"},
    {MODEL_ACR122U, "usb"},
    {MODEL_ACR122U, "acr122_usb:001:001"},
    {MODEL_SCL3711, "pn53x_usb:001:002"},
};

START_TEST(named_reader_is_awaited_and_followed)
{
    struct sim *sim = field_new(1, NULL);
    struct machine *machine = machine_new();
    device_run(machine->device, ARGV("--device", names[_i].device));
    for (int round = 0; round < 2; round++) {
        await_reader(machine, "ProblemToken", "missing");
        struct plug plug = plug_in(machine, names[_i].model, sim, 1);
        WAIT_UNTIL(plug.node->polls > 0, "a poll");
        await_reader(machine, "State", "searching");
        ck_assert_str_eq(reader_says(machine, "Device"), names[_i].device);
        unplug(plug);
    }
}
END_TEST

START_TEST(name_of_one_driver_leaves_the_other_model_alone)
{
    struct sim *sim = field_new(1, NULL);
    struct machine *machine = machine_new();
    struct plug plug = plug_in(machine, both_models[_i], sim, 1);
    device_run(machine->device, ARGV("--device", model_driver(both_models[1 - _i])));
    await_reader(machine, "ProblemToken", "missing");
    ck_assert_uint_eq(plug.node->resets + plug.node->claims + plug.node->configurations, 0);
}
END_TEST

START_TEST(readers_are_found_as_they_come)
{
    struct sim *sim = field_new(2, ARGV("--apart"));
    struct machine *machine = machine_new();
    device_run(machine->device, NULL);
    struct plug first = plug_in(machine, MODEL_SCL3711, sim, 1);
    await_reader(machine, "State", "searching");
    struct plug second = plug_in(machine, MODEL_ACR122U, sim, 2);
    WAIT_UNTIL(second.node->polls > 0, "a poll");
    ck_assert_uint_eq(list_objects(machine->device->client, "Reader")->len, 2);
    ck_assert_uint_eq(first.node->configurations, 1);
}
END_TEST

START_TEST(held_reader_is_named_and_not_reset)
{
    struct sim *sim = field_new(1, NULL);
    struct machine *machine = machine_new();
    struct plug plug = plug_in(machine, both_models[_i], sim, 1);
    int holder = hold(plug);
    device_run(machine->device, NULL);
    await_reader(machine, "ProblemToken", "in-use");
    const char *said = ctl_fails(doctor(machine), 5, "no-reader")->text;
    ASSERT_CONTAINS(said, text("%s is in use by another program", model_name(both_models[_i])));
    ck_assert_ptr_null(strstr(said, "Plug one in"));
    ck_assert_uint_eq(plug.node->resets, 0);
    close(holder);
    await_reader(machine, "State", "searching");
}
END_TEST

START_TEST(name_of_a_driver_takes_the_free_reader)
{
    struct sim *sim = field_new(2, NULL);
    struct machine *machine = machine_new();
    struct plug held = plug_in(machine, MODEL_ACR122U, sim, 1);
    struct plug spare = plug_in(machine, MODEL_ACR122U, sim, 2);
    int holder = hold(held);
    device_run(machine->device, ARGV("--device", "acr122_usb"));
    WAIT_UNTIL(spare.node->polls > 0, "a poll");
    ck_assert_uint_eq(held.node->resets, 0);
    close(holder);
}
END_TEST

START_TEST(reader_behind_a_missing_port_is_mentioned)
{
    struct sim *sim = field_new(1, NULL);
    struct machine *machine = machine_new();
    plug_in(machine, both_models[_i], sim, 1);
    device_run(machine->device, ARGV("--device", text("%s/ttyUSB0", new_directory())));
    await_reader(machine, "ProblemToken", "missing");
    const char *setting = text("device = %s", model_driver(both_models[_i]));
    ASSERT_CONTAINS(reader_says(machine, "Problem"), setting);
    const char *said = ctl_fails(doctor(machine), 5, "no-reader")->text;
    ASSERT_CONTAINS(said, text("The USB reader %s", model_name(both_models[_i])));
    ASSERT_CONTAINS(said, text("add \"%s\"", setting));
}
END_TEST

START_TEST(reader_beside_a_working_port_is_a_hint)
{
    struct sim *sim = field_new(2, NULL);
    struct machine *machine = machine_new();
    struct plug plug = plug_in(machine, MODEL_SCL3711, sim, 2);
    device_run(machine->device, ARGV("--device", sim_device(sim, 1)));
    ASSERT_CONTAINS(ctl_succeeds(doctor(machine))->text, plug.connstring);
    ck_assert_uint_eq(plug.node->claims, 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("usb-finding");
    ADD_TABLE_TEST(suite, named_reader_is_awaited_and_followed, names);
    ADD_TABLE_TEST(suite, name_of_one_driver_leaves_the_other_model_alone, both_models);
    ADD_TEST(suite, readers_are_found_as_they_come);
    ADD_TABLE_TEST(suite, held_reader_is_named_and_not_reset, both_models);
    ADD_TEST(suite, name_of_a_driver_takes_the_free_reader);
    ADD_TABLE_TEST(suite, reader_behind_a_missing_port_is_mentioned, both_models);
    ADD_TEST(suite, reader_beside_a_working_port_is_a_hint);
    return suite;
}
