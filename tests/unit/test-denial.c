// The advice for a reader that the process may not open.
#include "support/main.h"
#include "worker/denial.h"

#include <glib.h>
#include <grp.h>
#include <unistd.h>

static struct error error;

static const struct group *foreign_group(void)
{
    const struct group *group;
    setgrent();
    do
        group = getgrent();
    while (group &&
           (group->gr_gid == 0 || group->gr_gid == getegid() || group_member(group->gr_gid)));
    ck_assert_ptr_nonnull(group);
    return group;
}

static void assert_advice(const char *part)
{
    ck_assert_msg(strstr(error.text, part), "no \"%s\" in: %s", part, error.text);
    ck_assert_msg(strstr(part, "to the group") || !strstr(error.text, "to the group"), "%s",
                  error.text);
}

static const struct {
    enum {
        OWNER,
        MEMBER,
        STRANGER
    } we_are;
    mode_t mode;
    const char *advice;
} ports[] = {
    {STRANGER, 0660, "add the daemon's user to the group"},
    {STRANGER, 0620, "serial console"},
    {STRANGER, 0666, "DeviceAllow="},
    {MEMBER, 0660, "DeviceAllow="},
    {MEMBER, 0600, "mode (0600)"},
    {OWNER, 0060, "mode (0060)"},
};

START_TEST(a_group_is_advised_only_if_it_would_help)
{
    struct stat port = {
        .st_uid = geteuid() + (ports[_i].we_are != OWNER),
        .st_gid = ports[_i].we_are == MEMBER ? getegid() : foreign_group()->gr_gid,
        .st_mode = S_IFCHR | ports[_i].mode,
    };
    denial_explain_port("/dev/ttyUSB0", &port, &error);
    assert_advice(ports[_i].advice);
}
END_TEST

START_TEST(a_closed_folder_is_named)
{
    denial_explain_port("/home/pi/reader", NULL, &error);
    assert_advice("a folder on the way to /home/pi/reader");
}
END_TEST

START_TEST(usb_group_is_advised_only_to_those_without_it)
{
    g_autofree char *foreign = g_strdup(foreign_group()->gr_name);
    denial_explain_usb(foreign, &error);
    assert_advice("add the daemon's user to the group");

    const struct group *entry = getgrgid(getegid());
    ck_assert_ptr_nonnull(entry);
    g_autofree char *own = g_strdup(entry->gr_name);
    denial_explain_usb(own, &error);
    assert_advice("60-nfcsecd.rules");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("denial");
    TCase *tests = tcase_create("denial");
    tcase_add_loop_test(tests, a_group_is_advised_only_if_it_would_help, 0, G_N_ELEMENTS(ports));
    tcase_add_test(tests, a_closed_folder_is_named);
    tcase_add_test(tests, usb_group_is_advised_only_to_those_without_it);
    suite_add_tcase(suite, tests);
    return suite;
}
