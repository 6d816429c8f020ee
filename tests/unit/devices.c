#include "unit/devices.h"

struct device initiator, target;
uint64_t now;

static void on_turn(void *user)
{
    struct device *device = user;
    struct machine *machine = &device->entity->machine;
    struct error error;
    if (device->accepts && machine->run.offer_held) {
        ck_assert(machine_accept(machine, test_psak, &error));
        device->invokes = NULL;
    } else if (device->invokes && machine_can_invoke(machine)) {
        ck_assert(machine_invoke(machine, SERVICE_SCH, device->invokes, test_psak, &error));
        device->invokes = NULL;
    }
}

static bool is_full(void *user)
{
    const struct device *device = user;
    return device->inbox->len >= device->capacity;
}

static void on_established(void *user)
{
    g_string_append(((struct device *)user)->log, "established ");
}

static void on_received(void *user, struct secret *message)
{
    struct device *device = user;
    g_ptr_array_add(device->inbox, message);
    g_string_append_printf(device->log, "got:%zu ", message->size);
}

static void on_sent(void *user, void *tag, const struct error *failure)
{
    g_string_append_printf(((struct device *)user)->log, "%s:%s ", tag ? (char *)tag : "withdrawn",
                           failure ? error_token(failure->code) : "sent");
}

static void on_ended(void *user, const struct error *reason, bool refused)
{
    g_string_append_printf(((struct device *)user)->log, "ended:%s ", error_token(reason->code));
}

static void free_message(void *message)
{
    secret_free(message);
}

static void activate(struct device *device, const struct general_bytes *own,
                     const struct general_bytes *peer)
{
    static const struct entity_user callbacks = {on_turn,     is_full, on_established,
                                                 on_received, on_sent, on_ended};
    *device = (struct device){
        .entity = entity_new(own, peer, &random_system, &callbacks, device),
        .accepts = true,
        .capacity = UINT_MAX,
        .inbox = g_ptr_array_new_with_free_func(free_message),
        .log = g_string_new(""),
    };
}

void devices_link(uint8_t initiator_max_frame, uint8_t target_max_frame)
{
    const struct general_bytes first = {initiator_max_frame, {1}}, second = {target_max_frame, {2}};
    now = 1000 * (uint64_t)G_USEC_PER_SEC; // a clock does not start with the link
    activate(&initiator, &first, &second);
    activate(&target, &second, &first);
}

static void deactivate(struct device *device)
{
    if (device->entity)
        entity_free(device->entity, &(struct error){.code = ERROR_LINK_LOST});
    g_ptr_array_unref(device->inbox);
    g_string_free(device->log, TRUE);
}

void devices_part(void)
{
    deactivate(&initiator);
    deactivate(&target);
}

void devices_connect(uint8_t max_frame, const struct suite *suite)
{
    devices_link(max_frame, max_frame);
    initiator.invokes = suite;
    settle();
    assert_log(&initiator, "established");
    assert_log(&target, "established");
}

struct span make_frame(struct device *device)
{
    struct writer frame = {.data = scratch(FRAME_MAX), .capacity = FRAME_MAX};
    entity_make_frame(device->entity, now, &frame);
    return writer_span(&frame);
}

void take_frame(struct device *device, struct span frame)
{
    struct error error;
    if (!entity_receive(device->entity, frame, now, &error))
        ck_abort_msg("%s", error.text);
}

bool exchange(void)
{
    struct span request = make_frame(&initiator);
    take_frame(&target, request);
    struct span answer = make_frame(&target);
    take_frame(&initiator, answer);
    return request.size > 1 || answer.size > 1;
}

unsigned settle(void)
{
    unsigned exchanges = 0;
    while (exchange() || entity_has_news(initiator.entity) || entity_has_news(target.entity))
        if (++exchanges > 100000)
            ck_abort_msg("the link never comes to rest");
    return exchanges;
}

void queue(struct device *device, struct span message, const char *name)
{
    struct error error;
    ck_assert_msg(entity_send(device->entity, message, (void *)name, &error), "%s", error.text);
}

void terminate(struct device *device)
{
    struct error error;
    ck_assert(entity_terminate(device->entity, &error));
}

void assert_log(struct device *device, const char *expected)
{
    ck_assert_str_eq(g_strchomp(device->log->str), expected);
    g_string_truncate(device->log, 0);
}
