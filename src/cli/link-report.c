#include "cli/link-report.h"

#include <inttypes.h>
#include <sys/utsname.h>

static int64_t octets_per_second(const struct link_flow *flow)
{
    return (int64_t)flow->octets * G_USEC_PER_SEC / MAX(flow->microseconds, 1);
}

static JsonObject *side_as_json(const struct link_side *side)
{
    JsonObject *json = json_object_new();
    json_set_text_or_null(json, "nfcsecctl", side->program);
    json_set_text_or_null(json, "nfcsecd", side->daemon);
    json_set_text_or_null(json, "driver", side->driver);
    json_set_number_or_null(json, "serial_speed", side->serial_speed, 0);
    json_object_set_int_member(json, "fallbacks", side->fallbacks);
    return json;
}

static JsonObject *flow_as_json(const struct link_flow *flow)
{
    JsonObject *json = json_object_new();
    json_object_set_int_member(json, "octets", flow->octets);
    json_object_set_int_member(json, "milliseconds", flow->microseconds / G_TIME_SPAN_MILLISECOND);
    json_object_set_int_member(json, "octets_per_second", octets_per_second(flow));
    return json;
}

static void print_as_json(const struct link_report *report, const char *system, const char *token)
{
    g_autoptr(JsonObject) json = json_object_new();
    json_object_set_boolean_member(json, "ok", !token);
    json_set_text_or_null(json, "error", token);
    json_object_set_string_member(json, "system", system);
    json_object_set_object_member(json, "local", side_as_json(&report->own));
    json_object_set_object_member(json, "peer",
                                  report->knows_peer ? side_as_json(&report->peer) : NULL);
    JsonArray *tries = json_add_array(json, "tries");
    for (unsigned i = 0; i < report->count; i++) {
        const struct link_try *try = &report->tries[i];
        JsonObject *element = json_object_new();
        json_set_text_or_null(element, "role", try->role);
        json_set_number_or_null(element, "bitrate", try->bitrate, 0);
        json_set_number_or_null(element, "frame_size", try->frame_size, 0);
        json_object_set_object_member(element, "sent", flow_as_json(&try->sent));
        json_object_set_object_member(element, "received", flow_as_json(&try->received));
        json_set_text_or_null(element, "error", try->failure);
        json_array_add_object_element(tries, element);
    }
    print_json(json);
}

static const char *or_unknown(const char *text)
{
    return *text ? text : "unknown";
}

static void print_number(const char *label, uint32_t number, const char *unit)
{
    if (number > 0)
        print("  %-13s %u %s", label, number, unit);
    else
        print("  %-13s -", label);
}

static void print_side(const char *title, const struct link_side *side)
{
    print("%s", title);
    print("  %-13s nfcsecctl %s, nfcsecd %s", "Versions:", or_unknown(side->program),
          or_unknown(side->daemon));
    print("  %-13s %s", "Driver:", or_unknown(side->driver));
    print_number("Serial line:", side->serial_speed, "baud");
    print("  %-13s %u", "Fallbacks:", side->fallbacks);
}

static void print_flow(const char *label, const struct link_flow *flow)
{
    if (flow->octets == 0)
        print("  %-13s nothing", label);
    else
        print("  %-13s %u octets in %" PRId64 " ms, throughput %" PRId64 " octets/s", label,
              flow->octets, flow->microseconds / G_TIME_SPAN_MILLISECOND, octets_per_second(flow));
}

void link_report_print(const struct link_report *report, const GError *failure)
{
    struct utsname kernel = {0};
    uname(&kernel);
    g_autofree char *system = g_strjoin(" ", kernel.sysname, kernel.release, kernel.machine, NULL);
    const char *token = failure ? failure_token(failure) : NULL;
    if (common.json) {
        print_as_json(report, system, token);
        return;
    }
    print("Link test: %s%s", token ? "failed, " : "passed", token ? token : "");
    print_side("This device", &report->own);
    print("  %-13s %s", "System:", system);
    if (report->knows_peer)
        print_side("The other device", &report->peer);
    for (unsigned i = 0; i < report->count; i++) {
        const struct link_try *try = &report->tries[i];
        print("Try %u: %s", i + 1, try->failure ? try->failure : "complete");
        print("  %-13s %s", "Role:", or_unknown(try->role));
        print_number("Air:", try->bitrate, "kbit/s");
        print_number("Frame size:", try->frame_size, "octets");
        print_flow("Sent:", &try->sent);
        print_flow("Received:", &try->received);
    }
}
