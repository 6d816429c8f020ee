#include "faults/tap.h"

#define LINK_LOST BUS_NAME ".Error.LinkLost"

struct tap tap_start(int role, const char *const *flags)
{
    struct tap tap = {.sim = field_new(2, ARGV("--apart")), .reader = 1};
    tap.own = device_start(tap.sim, 1, "initiator", flags);
    tap.other = device_start(tap.sim, 2, "target", flags);
    tap_part(tap);
    return role == AS_INITIATOR ? tap : tap_reversed(tap);
}

struct tap tap_reversed(struct tap tap)
{
    return (struct tap){tap.sim, tap.other, tap.own, 3 - tap.reader};
}

void tap_part(struct tap tap)
{
    sim_do(tap.sim, "part");
    await_reader(tap.own, "searching");
    await_reader(tap.other, "searching");
}

struct handshake tap_begin(struct tap tap)
{
    struct handshake handshake;
    handshake.accept = start_accept(tap.other->client, "sch", 2, CANCELLABLE);
    handshake.connect = start_connect(tap.own->client, "sch", 2, "");
    sim_do(tap.sim, "touch");
    return handshake;
}

struct sessions tap_finish(struct tap tap, struct handshake handshake)
{
    struct sessions ends;
    ends.sender = session_of(tap.own->client, handshake.connect);
    ends.recipient = session_of(tap.other->client, handshake.accept);
    assert_same_service(ends.sender, ends.recipient);
    return ends;
}

struct sessions tap_and_leave_messages(struct tap tap)
{
    struct sessions ends = tap_finish(tap, tap_begin(tap));
    succeeds(send_data(ends.sender, SPAN_TEXT("kept")));
    succeeds(send_data(ends.recipient, SPAN_TEXT("kept")));
    return ends;
}

void assert_lost_but_for_messages(struct sessions ends)
{
    assert_closes(ends.sender, "link-lost");
    assert_closes(ends.recipient, "link-lost");
    assert_retrieves(ends.sender, SPAN_TEXT("kept"));
    assert_retrieves(ends.recipient, SPAN_TEXT("kept"));
}

void assert_next_tap_works(struct tap tap)
{
    tap_part(tap);
    struct sessions ends = tap_finish(tap, tap_begin(tap));
    assert_carries(ends.sender, ends.recipient, pattern(300, 1));
    assert_carries(ends.recipient, ends.sender, pattern(300, 2));
}

bool tap_cut_handshake(struct tap tap, unsigned exchanges)
{
    sim_do(tap.sim, text("part after %u", exchanges));
    struct handshake handshake = tap_begin(tap);
    sim_await_status(tap.sim, "1=apart");
    bool complete = !*outcome(handshake.connect);
    tap_part(tap);
    if (complete) {
        struct sessions ends = tap_finish(tap, handshake);
        assert_closes(ends.sender, "link-lost");
        assert_closes(ends.recipient, "link-lost");
        return true;
    }
    fails(handshake.connect, "link-lost");
    // An Accept waits on unless the whole ACT_REQ came, and succeeds once it has made VFY_RES.
    outcome(cancel(tap.other->client));
    if (!*outcome(handshake.accept))
        assert_closes(session_of(tap.other->client, handshake.accept), "link-lost");
    else if (!g_str_equal(outcome(handshake.accept), LINK_LOST))
        fails(handshake.accept, "cancelled");
    return false;
}

bool assert_whole_or_absent(struct call *send, struct session recipient, struct span message)
{
    bool acknowledged = !*outcome(send);
    if (!acknowledged)
        fails(send, "link-lost");
    struct call *retrieve = retrieve_data(recipient, "");
    if (!acknowledged && g_str_equal(outcome(retrieve), LINK_LOST))
        return false;
    ck_assert(same_octets(octets_of(child(succeeds(retrieve), 0)), message));
    ck_assert_str_ne(outcome(retrieve_data(recipient, "")), "");
    return true;
}

struct call *cancel(struct client *client)
{
    return call(client, MANAGER, "Manager.Cancel", "('tap',)");
}

void await_reader(const struct device *device, const char *state)
{
    await_property(device->client, device_reader(device), "Reader.State", state);
}

void fault_on(struct tap tap, const char *name)
{
    sim_do(tap.sim, text("fault %u %s", tap.reader, name));
}

void fault_off(struct tap tap)
{
    sim_do(tap.sim, text("mend %u", tap.reader));
}

static unsigned count_trace_lines(const struct sim *sim, const char *prefix)
{
    g_auto(GStrv) lines = sim_trace(sim, prefix);
    return g_strv_length(lines);
}

void await_fault(struct tap tap, const char *name, unsigned times)
{
    const char *line = text("fault reader=%u name=%s", tap.reader, name);
    for (unsigned i = 1; i <= times; i++)
        WAIT_UNTIL(count_trace_lines(tap.sim, line) >= i, line);
}
