#include "support/session.h"

#include "nfcsec/suite.h"

static struct call *start_service(struct client *client, const char *member, const char *service,
                                  int suite, const char *options)
{
    return call(client, MANAGER, member, "(%s, %y, %@a{sv})", service, suite,
                options_value(options));
}

struct call *start_connect(struct client *client, const char *service, int suite,
                           const char *options)
{
    return start_service(client, "Manager.Connect", service, suite, options);
}

struct call *start_accept(struct client *client, const char *service, int suite,
                          const char *options)
{
    struct call *accept = start_service(client, "Manager.Accept", service, suite, options);
    client_settle(client);
    return accept;
}

struct session session_of(struct client *client, struct call *call)
{
    GVariant *reply = succeeds(call);
    return (struct session){client, string_of(child(reply, 0)), child(reply, 1)};
}

void assert_same_service(struct session one, struct session other)
{
    ck_assert(
        g_variant_equal(entry(one.info, "binding", "ay"), entry(other.info, "binding", "ay")));
    ck_assert_str_ne(string_of(entry(one.info, "role", "s")),
                     string_of(entry(other.info, "role", "s")));
    if (has_entry(one.info, "secret"))
        ck_assert(
            g_variant_equal(entry(one.info, "secret", "ay"), entry(other.info, "secret", "ay")));
}

struct sessions establish(struct client *sender, struct client *recipient, const char *service,
                          int suite)
{
    struct call *accept = start_accept(recipient, service, suite, "");
    struct sessions ends;
    ends.sender = session_of(sender, start_connect(sender, service, suite, ""));
    ends.recipient = session_of(recipient, accept);
    assert_same_service(ends.sender, ends.recipient);
    return ends;
}

struct sessions establish_channel(struct pair pair)
{
    return establish(pair.a->client, pair.b->client, "sch", 2);
}

struct call *add_key(struct client *client, const char *name, struct span key, const char *options)
{
    return call(client, MANAGER, "Manager.AddKey", "(%s, %@ay, %@a{sv})", name, octets_value(key),
                options_value(options));
}

struct span share_key(struct client *one, struct client *other)
{
    struct span key = pattern(32, 4);
    succeeds(add_key(one, "default", key, ""));
    succeeds(add_key(other, "default", key, ""));
    return key;
}

struct call *session_call(struct session session, const char *member)
{
    return call(session.client, session.path, text("Session.%s", member), "()");
}

struct call *send_data(struct session session, struct span message)
{
    return call(session.client, session.path, "Session.SendData", "(%@ay,)", octets_value(message));
}

struct call *retrieve_data(struct session session, const char *options)
{
    return call(session.client, session.path, "Session.RetrieveData", "(%@a{sv},)",
                options_value(options));
}

void assert_retrieves(struct session session, struct span message)
{
    struct span got = octets_of(child(succeeds(retrieve_data(session, "")), 0));
    ck_assert_msg(same_octets(got, message), "got %zu octets that are not the %zu sent", got.size,
                  message.size);
}

void assert_carries(struct session from, struct session to, struct span message)
{
    succeeds(send_data(from, message));
    assert_retrieves(to, message);
}

const char *session_state(struct session session)
{
    return string_property(session.client, session.path, "Session.State");
}

void assert_closes(struct session session, const char *reason)
{
    await_property(session.client, session.path, "Session.State", "closed");
    ck_assert_str_eq(string_property(session.client, session.path, "Session.CloseReason"), reason);

    bool orderly = g_str_equal(reason, "terminated");
    const char *told = orderly ? "Session.Terminated" : "Session.Error";
    const char *untold = orderly ? "Session.Error" : "Session.Terminated";
    const char *argument = string_of(child(await_signal(session.client, session.path, told, 0), 0));
    ck_assert_str_eq(argument,
                     orderly ? string_property(session.client, session.path, "Session.Service")
                             : reason);
    ck_assert_uint_eq(signals_seen(session.client, session.path, told)->len, 1);
    ck_assert_uint_eq(signals_seen(session.client, session.path, untold)->len, 0);
}

bool has_suite(struct client *client, int suite)
{
    struct span offered = octets_of(property(client, MANAGER, "Manager.Suites"));
    bool found = memchr(offered.data, suite, offered.size) != NULL;
    ck_assert_int_eq(found, suite_find((uint8_t)suite) != NULL);
    if (!found)
        g_printerr("%s is skipped: OpenSSL lacks suite %d\n", tcase_name(), suite);
    return found;
}
