#include "sim/link.h"

#include "sim/field.h"

#define ATR_REQ_HEADER 17
#define WAITING_TIME_155_MS 0x09
// The other bits of PP stay zero, which announces 64-octet RF frames.
#define PP_GENERAL_BYTES 0x02
#define LONG_GENERAL_SIZE 200
// An exchange with no more than this each way only keeps the link alive.
#define IDLE_PAYLOAD_MAX 1
// A larger payload makes a long frame. No frame between readers holds more than 61 octets.
#define SHORT_PAYLOAD_MAX 48

#define ACTIVATED_DEP 0x04
#define ACTIVATED_TYPE_A 0x00
#define ACTIVATED_ACTIVE 0x01
#define ACTIVATED_FELICA 0x02

enum turn {
    TURN_INITIATOR,
    TURN_REQUEST_WAITING, // in the target chip, until its host asks
    TURN_TARGET,
};

struct payload {
    uint8_t data[FRAME_BODY_MAX];
    size_t size;
};

struct link {
    struct chip *initiator;
    struct chip *target;
    unsigned rate;
    bool rate_is_final;
    bool broken; // a frame was lost, and the two are out of step
    enum turn turn;
    bool more; // the request is a piece of a chain
    struct payload request;
    struct payload response;
};

static struct span payload_span(const struct payload *payload)
{
    return SPAN(payload->data, payload->size);
}

static struct trace_ends ends(const struct link *link)
{
    return (struct trace_ends){link->initiator->number, link->target->number};
}

// How many of its peer's general bytes the chip reports.
static size_t reported_size(const struct chip *chip, const struct attributes *peer)
{
    return fault_strikes(chip, FAULT_LONG_GENERAL_BYTES) ? LONG_GENERAL_SIZE : peer->general_size;
}

static void put_general_bytes(struct writer *writer, const struct attributes *attributes,
                              size_t size)
{
    writer_u8(writer, size > 0 ? PP_GENERAL_BYTES : 0);
    for (size_t i = 0; i < size; i++)
        writer_u8(writer, i < attributes->general_size ? attributes->general[i] : UINT8_MAX);
}

static void describe_initiator(struct writer *values, const struct link *link)
{
    const struct poll *poll = &link->initiator->poll;
    const struct listen *listen = &link->target->listen;
    size_t general_size = reported_size(link->target, &poll->attributes);
    uint8_t framing = poll->rate_code == 0 ? ACTIVATED_TYPE_A : ACTIVATED_FELICA;
    if (poll->active)
        framing = ACTIVATED_ACTIVE;
    writer_u8(values, (uint8_t)(poll->rate_code << 4 | ACTIVATED_DEP | framing));
    writer_u8(values, (uint8_t)(ATR_REQ_HEADER + general_size));
    writer_put(values, OCTETS(0xd4, 0x00));
    if (framing == ACTIVATED_FELICA) {
        // Here the field addresses the target, so the host's own NFCID3 never gets on the air.
        writer_put(values, SPAN_OF(listen->nfcid2));
        writer_put(values, OCTETS(0, 0));
    } else {
        writer_put(values, SPAN_OF(poll->attributes.nfcid3));
    }
    writer_put(values, OCTETS(0, 0, 0)); // DID, BS, BR
    put_general_bytes(values, &poll->attributes, general_size);
}

static void describe_target(struct writer *values, const struct link *link)
{
    const struct listen *listen = &link->target->listen;
    writer_put(values, OCTETS(STATUS_OK, TARGET_NUMBER));
    writer_put(values, SPAN_OF(listen->attributes.nfcid3));
    writer_put(values, OCTETS(0, 0, 0, WAITING_TIME_155_MS)); // DID, BS, BR, TO
    put_general_bytes(values, &listen->attributes,
                      reported_size(link->initiator, &listen->attributes));
}

void link_activate(struct chip *initiator, struct chip *target)
{
    struct field *field = initiator->field;
    struct link *link = g_new(struct link, 1);
    *link = (struct link){
        .initiator = initiator, .target = target, .rate = RATE_BASE << initiator->poll.rate_code};
    initiator->link = target->link = link;
    initiator->role = ROLE_INITIATOR;
    target->role = ROLE_TARGET;
    trace_activation(&field->trace, ends(link), link->rate, initiator->poll.active);

    uint8_t octets[FRAME_BODY_MAX];
    struct writer values = WRITER_ON(octets);
    describe_initiator(&values, link);
    int64_t delay = field_air_time(field, values.size, link->rate);
    chip_answer(target, delay, writer_span(&values));

    values = WRITER_ON(octets);
    describe_target(&values, link);
    delay += field_air_time(field, values.size, link->rate);
    chip_answer(initiator, delay, writer_span(&values));
}

const struct chip *link_peer(const struct chip *chip)
{
    if (!chip->link)
        return NULL;
    return chip->role == ROLE_INITIATOR ? chip->link->target : chip->link->initiator;
}

// Whether the chip is linked in this role. If not, its command is answered with the reason.
static bool require_link(struct chip *chip, enum chip_role role)
{
    if (chip->role != role)
        chip_answer_status(chip, role == ROLE_TARGET ? STATUS_BAD_STATE : STATUS_NO_TARGET,
                           SPAN_EMPTY);
    else if (chip->link)
        return true;
    else if (role == ROLE_TARGET)
        chip_answer_status(chip, STATUS_RELEASED, SPAN_EMPTY);
    else
        chip_answer_timeout(chip);
    return false;
}

static bool require_turn(struct chip *chip, bool in_turn)
{
    if (!in_turn)
        chip_answer_status(chip, STATUS_BAD_STATE, SPAN_EMPTY);
    return in_turn;
}

void link_end(struct chip *chip, const char *cause)
{
    g_autofree struct link *link = chip->link;
    if (!link)
        return;
    trace_release(&chip->field->trace, ends(link), cause);
    link->initiator->link = link->target->link = NULL;
    if (link->initiator->wait == WAIT_LINK)
        chip_answer_timeout(link->initiator);
    if (link->target->wait == WAIT_LINK)
        chip_answer_status(link->target, STATUS_RELEASED, SPAN_EMPTY);
}

void link_give_up_role(struct chip *chip, const char *cause)
{
    link_end(chip, cause);
    chip->role = ROLE_NONE;
    g_byte_array_set_size(chip->unread, 0);
}

// The link may be gone afterwards.
static void finish_exchange(struct link *link, struct span response)
{
    struct chip *initiator = link->initiator;
    link->turn = TURN_INITIATOR;
    trace_exchange(&initiator->field->trace, ends(link), payload_span(&link->request), response);
    // The response to an aborted command is lost.
    if (initiator->wait == WAIT_LINK)
        chip_answer_in_pieces(initiator, response);
    if (MAX(link->request.size, response.size) > IDLE_PAYLOAD_MAX)
        field_note_exchange(initiator->field);
}

static void hand_over_request(struct link *link)
{
    if (link->turn != TURN_REQUEST_WAITING || link->target->wait != WAIT_LINK)
        return;
    link->turn = TURN_TARGET;
    chip_answer_status(link->target, link->more ? STATUS_MORE : STATUS_OK,
                       payload_span(&link->request));
    // The chip itself acknowledges a piece of a chain.
    if (link->more)
        finish_exchange(link, SPAN_EMPTY);
}

static void on_request_arrived(void *owner)
{
    struct chip *initiator = owner;
    initiator->link->turn = TURN_REQUEST_WAITING;
    hand_over_request(initiator->link);
}

static void on_response_arrived(void *owner)
{
    struct chip *target = owner;
    chip_answer_status(target, STATUS_OK, SPAN_EMPTY);
    finish_exchange(target->link, payload_span(&target->link->response));
}

// If a frame is lost the initiator times out, and the target waits until the field goes.
static bool gets_through(struct link *link, size_t size)
{
    bool is_long = size > SHORT_PAYLOAD_MAX;
    if (!link->broken && !fault_loses_frame(link->initiator, link->rate, is_long) &&
        !fault_loses_frame(link->target, link->rate, is_long))
        return true;
    link->broken = true;
    if (link->initiator->wait == WAIT_LINK)
        chip_answer_timeout(link->initiator);
    return false;
}

static void transmit(struct chip *chip, struct span data, struct payload *payload,
                     void (*arrived)(void *owner))
{
    struct writer writer = WRITER_ON(payload->data);
    writer_put(&writer, data);
    payload->size = writer.size;
    chip->wait = WAIT_LINK;
    chip->link->rate_is_final = true;
    if (gets_through(chip->link, data.size))
        timer_start(&chip->timer, field_air_time(chip->field, data.size, chip->link->rate),
                    arrived);
}

void link_send_request(struct chip *chip, struct span data, bool more)
{
    if (!require_link(chip, ROLE_INITIATOR) ||
        !require_turn(chip, chip->link->turn == TURN_INITIATOR || chip->link->broken))
        return;
    chip->link->more = more;
    transmit(chip, data, &chip->link->request, on_request_arrived);
}

// PSL_REQ travels at the old rate. A target takes it only as the first frame after activation.
void link_change_rate(struct chip *chip, unsigned rate)
{
    struct link *link = chip->link;
    if (!require_link(chip, ROLE_INITIATOR))
        return;
    chip->wait = WAIT_LINK;
    if (link->rate_is_final) {
        chip_answer_timeout(chip);
    } else if (gets_through(link, 0)) {
        trace_link_rate(&chip->field->trace, ends(link), rate);
        chip_answer(chip, 2 * field_air_time(chip->field, 0, link->rate), OCTETS(STATUS_OK));
        link->rate = rate;
        link->rate_is_final = true;
    }
}

void link_check_presence(struct chip *chip)
{
    if (!require_link(chip, ROLE_INITIATOR))
        return;
    chip->wait = WAIT_LINK;
    if (gets_through(chip->link, 0))
        chip_answer(chip, 2 * field_air_time(chip->field, 0, chip->link->rate), OCTETS(STATUS_OK));
}

void link_await_request(struct chip *chip)
{
    if (!require_link(chip, ROLE_TARGET) || !require_turn(chip, chip->link->turn != TURN_TARGET))
        return;
    chip->wait = WAIT_LINK;
    hand_over_request(chip->link);
}

void link_send_response(struct chip *chip, struct span data)
{
    if (require_link(chip, ROLE_TARGET) && require_turn(chip, chip->link->turn == TURN_TARGET))
        transmit(chip, data, &chip->link->response, on_response_arrived);
}
