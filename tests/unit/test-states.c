// Every situation of the machine against every SEP and every request, for each suite and service.
// The expectations are those of docs/protocol.md, with the wire's own numbers.
#include "unit/fixture.h"

enum {
    NOTHING = -1,
    ACT_REQ = 0x0,
    ACT_RES = 0x1,
    VFY_REQ = 0x2,
    VFY_RES = 0x3,
    ENC = 0x4,
    TMN = 0x6,
    ERROR = 0xf,
};

enum situation {
    IDLE,
    IDLE_OFFER_HELD,
    IDLE_ERROR_OWED,
    SELECT,
    ESTABLISHED_RECIPIENT,
    ESTABLISHED_SENDER,
    CONFIRMED_SENDER,
    CONFIRMED_RECIPIENT,
    CONFIRMED_TMN_OWED,
    CONFIRMED_ERROR_OWED,
    SITUATIONS,
};

static const struct row {
    int allowed; // ENC only in the secure channel
    int answer;
    enum situation next;
    int event; // on receiving that PDU, or on answering it
    int owed;
} rows[SITUATIONS] = {
    [IDLE] = {ACT_REQ, ACT_RES, ESTABLISHED_RECIPIENT, EVENT_NONE, NOTHING},
    [IDLE_OFFER_HELD] = {.allowed = NOTHING, .owed = NOTHING},
    [IDLE_ERROR_OWED] = {.allowed = NOTHING, .owed = ERROR},
    [SELECT] = {ACT_RES, VFY_REQ, ESTABLISHED_SENDER, EVENT_NONE, NOTHING},
    [ESTABLISHED_RECIPIENT] = {VFY_REQ, VFY_RES, CONFIRMED_RECIPIENT, EVENT_ESTABLISHED, NOTHING},
    [ESTABLISHED_SENDER] = {VFY_RES, NOTHING, CONFIRMED_SENDER, EVENT_ESTABLISHED, NOTHING},
    [CONFIRMED_SENDER] = {ENC, NOTHING, CONFIRMED_SENDER, EVENT_MESSAGE, NOTHING},
    [CONFIRMED_RECIPIENT] = {ENC, NOTHING, CONFIRMED_RECIPIENT, EVENT_MESSAGE, NOTHING},
    [CONFIRMED_TMN_OWED] = {ENC, TMN, IDLE, EVENT_MESSAGE, TMN},
    [CONFIRMED_ERROR_OWED] = {.allowed = NOTHING, .owed = ERROR},
};

// One real service, photographed in each situation, and PDUs that would be valid there.
struct scene {
    const struct suite *suite;
    enum service service;
    enum situation situation;
    struct machine machine;
    struct span payloads[16];
};

static bool is_idle(enum situation situation)
{
    return situation < SELECT;
}

static enum machine_state state_of(enum situation situation, enum service service)
{
    switch (situation) {
    case SELECT:
        return STATE_SELECT;
    case ESTABLISHED_RECIPIENT:
        return STATE_ESTABLISHED_RECIPIENT;
    case ESTABLISHED_SENDER:
        return STATE_ESTABLISHED_SENDER;
    default:
        if (is_idle(situation))
            return STATE_IDLE;
        return service == SERVICE_SCH ? STATE_CONFIRMED_SCH : STATE_CONFIRMED_SSE;
    }
}

static struct span after_sep(struct span pdu)
{
    return SPAN(pdu.data + 1, pdu.size - 1);
}

static struct scene scene_at(int index)
{
    struct scene scene = {
        .situation = (unsigned)index % SITUATIONS,
        .service = (unsigned)index / SITUATIONS % 2,
        .suite = suite_at(index / SITUATIONS / 2),
    };
    for (size_t i = 0; i < G_N_ELEMENTS(scene.payloads); i++)
        scene.payloads[i] = SPAN_EMPTY;

    static const enum situation author_then[] = {SELECT, ESTABLISHED_RECIPIENT, ESTABLISHED_SENDER,
                                                 CONFIRMED_RECIPIENT};
    struct pair pair = pair_new(scene.suite, scene.service);
    struct machine photos[SITUATIONS] = {[IDLE] = pair.b, [IDLE_ERROR_OWED] = pair.b};
    for (enum pdu_type type = PDU_ACT_REQ; type <= PDU_VFY_RES; type++) {
        struct span pdu = pair_make(&pair, type);
        scene.payloads[type] = after_sep(pdu);
        photos[author_then[type]] = type % 2 ? pair.b : pair.a;
        machine_receive(pair_reader(&pair, type), pdu);
        if (type == PDU_ACT_REQ)
            photos[IDLE_OFFER_HELD] = pair.b;
    }
    photos[CONFIRMED_SENDER] = photos[CONFIRMED_TMN_OWED] = photos[CONFIRMED_ERROR_OWED] = pair.a;
    struct error error;
    ck_assert(machine_terminate(&photos[CONFIRMED_TMN_OWED], &error));
    machine_receive(&photos[IDLE_ERROR_OWED], OCTETS(pdu_sep(scene.service, PDU_VFY_RES)));
    machine_receive(&photos[CONFIRMED_ERROR_OWED], OCTETS(0x05));
    memcpy(&scene.machine, &photos[scene.situation], sizeof scene.machine);

    struct machine *peer = scene.situation == CONFIRMED_RECIPIENT ? &pair.a : &pair.b;
    scene.payloads[ENC] = scene.service == SERVICE_SCH ? after_sep(seal(peer, TEXT("hello")))
                                                       : resized(OCTETS(0, 0, 1), 6 + TAG_SIZE);
    return scene;
}

// Sends what is owed, and checks its SEP.
static struct machine_event assert_answer(struct machine *machine, int message, unsigned svc)
{
    struct machine_event event;
    struct span pdu = emit(machine, &event);
    ck_assert_int_eq(pdu.size > 0 ? pdu.data[0] : NOTHING,
                     message == NOTHING ? NOTHING : (int)svc << 4 | message);
    if (message == TMN)
        ck_assert_uint_eq(pdu.size, 1);
    if (message == TMN || message == ERROR)
        assert_ended(machine, event, message == TMN ? ERROR_TERMINATED : ERROR_PROTOCOL);
    return event;
}

static void assert_allowed(const struct scene *scene, struct machine *machine, struct span pdu)
{
    const struct row *row = &rows[scene->situation];
    struct machine_event event = machine_receive(machine, pdu);
    secret_free(event.message);
    if (scene->situation == IDLE) {
        struct error error;
        ck_assert(!machine_owes_pdu(machine));
        ck_assert(machine_accept(machine, test_psak, &error));
    }
    if (row->answer != NOTHING) // the state changes only when the answer goes out
        ck_assert_int_eq(machine->run.state, state_of(scene->situation, scene->service));
    struct machine_event on_answer = assert_answer(machine, row->answer, pdu.data[0] >> 4);
    ck_assert_int_eq(event.kind != EVENT_NONE ? event.kind : on_answer.kind, row->event);
    ck_assert_int_eq(machine->run.state, state_of(row->next, scene->service));
}

static void assert_reaction(const struct scene *scene, uint8_t sep)
{
    const struct row *row = &rows[scene->situation];
    struct machine machine = scene->machine;
    int message = sep & 0x0f;
    unsigned svc = sep >> 4 & 3;
    bool idle = is_idle(scene->situation);
    bool fits = sep >> 6 == 0 && (idle ? svc <= 1 : svc == scene->service);
    struct span pdu = joined(SPAN(&sep, 1), scene->payloads[message]);

    if (message == TMN && fits && scene->situation == IDLE) {
        assert_ignores(&machine, pdu);
    } else if (message == ERROR || (message == TMN && fits)) {
        enum error_code reason = message == TMN ? ERROR_TERMINATED : ERROR_PEER;
        assert_ended(&machine, machine_receive(&machine, pdu),
                     row->owed == ERROR ? ERROR_PROTOCOL : reason);
    } else if (row->owed == ERROR) {
        assert_ignores(&machine, pdu);
        assert_answer(&machine, ERROR, scene->service);
    } else if (message == row->allowed && fits && (message != ENC || svc == 1)) {
        assert_allowed(scene, &machine, pdu);
    } else {
        ck_assert_msg(machine_receive(&machine, pdu).kind == EVENT_NONE, "SEP %02x", sep);
        ck_assert_int_eq(machine.run.state, scene->machine.run.state);
        assert_answer(&machine, ERROR, idle ? svc == 1 : scene->service);
    }
}

START_TEST(every_sep)
{
    struct scene scene = scene_at(_i);
    ck_assert_int_eq(scene.machine.run.state, state_of(scene.situation, scene.service));
    for (unsigned sep = 0; sep <= UINT8_MAX; sep++)
        assert_reaction(&scene, (uint8_t)sep);
}
END_TEST

enum request {
    INVOKE,
    ACCEPT,
    SEND,
    RETRIEVE_SECRET,
    TERMINATE,
    REQUESTS,
};

static bool make_request(enum request request, const struct scene *scene, struct machine *machine,
                         struct error *error)
{
    struct writer pdu = {.data = scratch(PDU_MAX), .capacity = PDU_MAX};
    struct span secret;
    switch (request) {
    case INVOKE:
        return machine_invoke(machine, scene->service, scene->suite, test_psak, error);
    case ACCEPT:
        return machine_accept(machine, test_psak, error);
    case SEND:
        return machine_send(machine, TEXT("hello"), &pdu, error);
    case RETRIEVE_SECRET:
        return machine_secret(machine, &secret, error);
    default:
        return machine_terminate(machine, error);
    }
}

START_TEST(every_request)
{
    struct scene scene = scene_at(_i);
    int owed = rows[scene.situation].owed;
    bool confirmed = scene.situation >= CONFIRMED_SENDER;
    const struct {
        bool granted;
        int answer;
        enum situation next;
    } expected[REQUESTS] = {
        [INVOKE] = {scene.situation == IDLE, ACT_REQ, SELECT},
        [ACCEPT] = {scene.situation == IDLE_OFFER_HELD, ACT_RES, ESTABLISHED_RECIPIENT},
        [SEND] = {confirmed && scene.service == SERVICE_SCH && owed == NOTHING, NOTHING,
                  scene.situation},
        [RETRIEVE_SECRET] = {confirmed && scene.service == SERVICE_SSE, owed,
                             owed == NOTHING ? scene.situation : IDLE},
        [TERMINATE] = {!is_idle(scene.situation), owed == ERROR ? ERROR : TMN, IDLE},
    };

    for (enum request request = INVOKE; request < REQUESTS; request++) {
        struct machine machine = scene.machine;
        struct span before = keep(SPAN(&machine, sizeof machine));
        struct error error = {0};
        ck_assert_msg(make_request(request, &scene, &machine, &error) == expected[request].granted,
                      "request %d", request);
        ck_assert_int_eq(machine.run.state, scene.machine.run.state);
        if (expected[request].granted) {
            assert_answer(&machine, expected[request].answer, scene.service);
            ck_assert_int_eq(machine.run.state, state_of(expected[request].next, scene.service));
        } else {
            ck_assert_int_eq(error.code, ERROR_INVALID_STATE);
            ck_assert_mem_eq(&machine, before.data, before.size);
        }
    }
}
END_TEST

START_TEST(losing_the_link_destroys_the_keys)
{
    struct scene scene = scene_at(_i);
    machine_reset(&scene.machine);
    assert_idle(&scene.machine);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("states");
    TCase *tests = unit_case(suite);
    int scenes = suite_count() * 2 * SITUATIONS;
    tcase_add_loop_test(tests, every_sep, 0, scenes);
    tcase_add_loop_test(tests, every_request, 0, scenes);
    tcase_add_loop_test(tests, losing_the_link_destroys_the_keys, 0, SITUATIONS);
    return suite;
}
