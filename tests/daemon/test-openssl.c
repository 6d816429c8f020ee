// The daemon under an OpenSSL that is configured to lack algorithms.
#include "support/desk.h"
#include "support/session.h"

#define SETTINGS "openssl_conf = init\n[init]\n"

static const char *const configurations[] = {
    // No provider has any algorithm with this property.
    SETTINGS "alg_section = algorithms\n[algorithms]\ndefault_properties = fips=yes\n",
    // The curves and ciphers are there, so only using them shows that nothing works.
    SETTINGS "random = generator\n[generator]\nrandom = NONE\n",
};

static struct device *start_with(const char *configuration, struct sim *sim, const char *role)
{
    const char *path = text("%s/openssl.cnf", new_directory());
    write_file(path, SPAN_TEXT(configuration));
    struct device *device = device_new();
    device->wrapper = ARGV("env", text("OPENSSL_CONF=%s", path));
    device_run(device, ARGV("--device", sim_device(sim, 1), "--role", role));
    device->wrapper = NULL;
    return device;
}

START_TEST(suite_that_cannot_run_is_not_offered)
{
    struct sim *sim = field_new(2, NULL);
    struct device *device = start_with(configurations[_i], sim, "target");
    ck_assert_uint_eq(octets_of(property(device->client, MANAGER, "Manager.Suites")).size, 0);
    ASSERT_CONTAINS(device_log(device), "running without suite 2: OpenSSL");
    ASSERT_CONTAINS(device_log(device), "running without suite 4: OpenSSL failed at ACT_REQ");
    fails(start_connect(device->client, "sch", 2, ""), "unsupported-suite");

    struct device *peer = device_start(sim, 2, "initiator", NULL);
    ASSERT_CONTAINS(fails(start_connect(peer->client, "sch", 2, ""), "peer-error"),
                    "unsupported-suite");
}
END_TEST

START_TEST(document_is_not_blamed)
{
    struct desk desk = desk_start_without_daemon(1, "");
    struct device *device = start_with(configurations[_i], desk.sim, "initiator");
    struct call *opening =
        call(device->client, MANAGER, "Manager.OpenDocument", "({'mrz': <%s>},)", desk_mrz(desk));
    ASSERT_CONTAINS(fails(opening, "failed"), "OpenSSL");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("openssl");
    ADD_TABLE_TEST(suite, suite_that_cannot_run_is_not_offered, configurations);
    ADD_TABLE_TEST(suite, document_is_not_blamed, configurations);
    return suite;
}
