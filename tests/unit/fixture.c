#include "unit/fixture.h"

#include "base/hex.h"

enum {
    // Only there to end a hang, so it leaves room for sanitizers and emulation.
    TIMEOUT_S = 300
};

static GSList *kept;

const struct span test_psak = {(const uint8_t *)"0123456789abcdef", 16};

static void free_kept(void)
{
    g_slist_free_full(g_steal_pointer(&kept), g_free);
}

TCase *unit_case(Suite *suite)
{
    TCase *tests = tcase_create("unit");
    tcase_add_checked_fixture(tests, NULL, free_kept);
    tcase_set_timeout(tests, TIMEOUT_S);
    suite_add_tcase(suite, tests);
    return tests;
}

// No larger than asked, so that AddressSanitizer sees a read past the end.
uint8_t *scratch(size_t size)
{
    kept = g_slist_prepend(kept, g_malloc0(MAX(size, 1)));
    return kept->data;
}

struct span resized(struct span octets, size_t size)
{
    return SPAN(memcpy(scratch(size), octets.data, MIN(size, octets.size)), size);
}

struct span keep(struct span octets)
{
    return resized(octets, octets.size);
}

struct span hex(const char *text)
{
    AUTO_SECRET *octets = hex_decode(text);
    ck_assert_ptr_nonnull(octets);
    return keep(secret_span(octets));
}

const char *as_hex(struct span octets)
{
    char *text = (char *)scratch(HEX_SIZE(octets.size));
    hex_encode(octets, text);
    return text;
}

struct span joined(struct span first, struct span second)
{
    size_t size = first.size + second.size;
    struct writer both = {.data = scratch(size), .capacity = size};
    writer_put(&both, first);
    writer_put(&both, second);
    return writer_span(&both);
}

struct span flipped(struct span octets, size_t index, uint8_t bits)
{
    uint8_t *copy = memcpy(scratch(octets.size), octets.data, octets.size);
    copy[index] ^= bits;
    return SPAN(copy, octets.size);
}

struct span pattern(size_t size, uint8_t seed)
{
    uint8_t *octets = scratch(size);
    // A prime period lines up with no block or frame.
    for (size_t i = 0; i < size; i++)
        octets[i] = (uint8_t)(seed + i % 251);
    return SPAN(octets, size);
}

static bool fill_from_script(void *script, uint8_t *octets, size_t size)
{
    return cursor_copy(script, octets, size);
}

struct random_source scripted_random(struct cursor *script)
{
    return (struct random_source){.fill = fill_from_script, .context = script};
}

const struct suite *suite_at(int index)
{
    for (size_t i = 0; suites[i]; i++)
        if (suite_find(suites[i]->pid) && index-- == 0)
            return suites[i];
    return NULL;
}

int suite_count(void)
{
    int count = 0;
    while (suite_at(count))
        count++;
    return count;
}

struct pair pair_new(const struct suite *suite, enum service service)
{
    static const uint8_t id_a[NFCID3_SIZE] = {0xa}, id_b[NFCID3_SIZE] = {0xb};
    struct pair pair = {.suite = suite, .service = service, .psak = {test_psak, test_psak}};
    machine_init(&pair.a, &random_system, id_a, id_b);
    machine_init(&pair.b, &random_system, id_b, id_a);
    return pair;
}

struct machine *pair_reader(struct pair *pair, enum pdu_type type)
{
    return type == PDU_ACT_REQ || type == PDU_VFY_REQ ? &pair->b : &pair->a;
}

struct span pair_make(struct pair *pair, enum pdu_type type)
{
    struct error error;
    if (type == PDU_ACT_REQ)
        ck_assert(machine_invoke(&pair->a, pair->service, pair->suite, pair->psak[SIDE_A], &error));
    if (type == PDU_ACT_RES)
        ck_assert(machine_accept(&pair->b, pair->psak[SIDE_B], &error));
    struct machine_event event;
    struct span pdu = emit(pair_reader(pair, type) == &pair->a ? &pair->b : &pair->a, &event);
    ck_assert_int_eq(event.kind, type == PDU_VFY_RES ? EVENT_ESTABLISHED : EVENT_NONE);
    return pdu;
}

struct span pair_run_until(struct pair *pair, enum pdu_type type)
{
    for (enum pdu_type step = PDU_ACT_REQ; step < type; step++) {
        struct span pdu = pair_make(pair, step);
        ck_assert_int_eq(machine_receive(pair_reader(pair, step), pdu).kind, EVENT_NONE);
    }
    return pair_make(pair, type);
}

void pair_establish(struct pair *pair)
{
    struct span last = pair_run_until(pair, PDU_VFY_RES);
    ck_assert_int_eq(machine_receive(&pair->a, last).kind, EVENT_ESTABLISHED);
}

struct pair pair_with_channel(const struct suite *suite)
{
    struct pair pair = pair_new(suite, SERVICE_SCH);
    pair_establish(&pair);
    return pair;
}

static uint8_t pdu_buffer[PDU_MAX];

struct span emit(struct machine *machine, struct machine_event *event)
{
    struct writer pdu = WRITER_ON(pdu_buffer);
    bool owed = machine_owes_pdu(machine);
    *event = machine_emit(machine, &pdu);
    ck_assert_int_eq(owed, pdu.size > 0);
    return keep(writer_span(&pdu));
}

struct span seal(struct machine *machine, struct span message)
{
    struct writer pdu = WRITER_ON(pdu_buffer);
    struct error error;
    ck_assert_msg(machine_send(machine, message, &pdu, &error), "%s", error.text);
    return keep(writer_span(&pdu));
}

void assert_idle(const struct machine *machine)
{
    static const uint8_t zeros[sizeof machine->run];
    ck_assert_mem_eq(&machine->run, zeros, sizeof zeros);
    ck_assert(machine_can_invoke(machine));
}

void assert_ended(const struct machine *machine, struct machine_event event, enum error_code code)
{
    ck_assert_int_eq(event.kind, EVENT_ENDED);
    ck_assert_str_eq(error_token(event.reason.code), error_token(code));
    assert_idle(machine);
}

void assert_delivers(struct machine *machine, struct span pdu, struct span message)
{
    struct machine_event event = machine_receive(machine, pdu);
    ck_assert_int_eq(event.kind, EVENT_MESSAGE);
    AUTO_SECRET *delivered = event.message;
    assert_octets(secret_span(delivered), message);
}

void assert_ignores(struct machine *machine, struct span pdu)
{
    struct span before = keep(SPAN(machine, sizeof *machine));
    ck_assert_int_eq(machine_receive(machine, pdu).kind, EVENT_NONE);
    ck_assert_mem_eq(machine, before.data, before.size);
}

struct span assert_sends_error(struct machine *machine, const char *token)
{
    struct machine_event event;
    struct span pdu = emit(machine, &event);
    assert_ended(machine, event, g_str_equal(token, "internal") ? ERROR_FAILED : ERROR_PROTOCOL);
    ck_assert_uint_ge(pdu.size, 2);
    ck_assert_uint_eq(pdu.data[0] & 0xef, 0x0f);
    ck_assert_uint_eq(pdu.data[pdu.size - 1], 0);
    ck_assert_str_eq((const char *)pdu.data + 1, token);
    return pdu;
}

struct span assert_refuses(struct machine *machine, struct span pdu, const char *token)
{
    ck_assert_int_eq(machine_receive(machine, pdu).kind, EVENT_NONE);
    return assert_sends_error(machine, token);
}
