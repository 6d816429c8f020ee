// Peers that misbehave before a service is confirmed.
#include "unit/fixture.h"

#define PSAK_SUITE suite_find(4)

static size_t payload_offset(enum pdu_type type)
{
    return type == PDU_ACT_REQ ? 2 : 1;
}

// Passes PDUs back and forth until neither side has one. Returns how many sides confirmed.
static int play_out(struct pair *pair, struct machine *reader, struct span pdu)
{
    int confirmed = 0;
    for (; pdu.size > 0; reader = reader == &pair->a ? &pair->b : &pair->a) {
        struct machine_event event = machine_receive(reader, pdu);
        confirmed += event.kind == EVENT_ESTABLISHED;
        struct error error;
        if (reader->run.offer_held)
            ck_assert(machine_accept(reader, pair->psak[SIDE_B], &error));
        pdu = emit(reader, &event);
        confirmed += event.kind == EVENT_ESTABLISHED;
    }
    return confirmed;
}

START_TEST(wrong_length)
{
    enum pdu_type type = (unsigned)_i % HANDSHAKE_STEPS;
    struct pair pair = pair_new(suite_at(_i / HANDSHAKE_STEPS), SERVICE_SCH);
    struct span pdu = pair_run_until(&pair, type);
    for (size_t size = 0; size <= pdu.size + 1; size++) {
        struct machine reader = *pair_reader(&pair, type);
        if (size != pdu.size)
            assert_refuses(&reader, resized(pdu, size), "malformed");
    }
    assert_refuses(pair_reader(&pair, type), resized(pdu, PDU_MAX), "malformed");
}
END_TEST

START_TEST(tmn_with_payload)
{
    struct pair pair = pair_with_channel(suite_at(_i));
    assert_refuses(&pair.a, OCTETS(0x16, 0), "malformed");
}
END_TEST

START_TEST(unknown_pid)
{
    struct pair pair = pair_new(PSAK_SUITE, SERVICE_SCH);
    struct span refusal =
        assert_refuses(&pair.b, flipped(pair_make(&pair, PDU_ACT_REQ), 1, 7), "unsupported-suite");
    ck_assert_uint_eq(refusal.data[0], 0x1f);
    struct machine_event event = machine_receive(&pair.a, refusal);
    assert_ended(&pair.a, event, ERROR_PEER);
    assert_contains(event.reason.text, "a suite that both ends have");
}
END_TEST

// With ECDH, neither the KDF nor the tags cover the octets of a nonce that S leaves out.
static bool escapes_confirmation(const struct suite *suite, enum pdu_type type, size_t from_end)
{
    if (type > PDU_ACT_RES)
        return false;
    return (suite->pid == 1 && from_end < 4) || (suite->pid == 2 && from_end >= 8 && from_end < 16);
}

START_TEST(any_changed_octet)
{
    enum pdu_type type = (unsigned)_i % HANDSHAKE_STEPS;
    struct pair start = pair_new(suite_at(_i / HANDSHAKE_STEPS), SERVICE_SCH);
    struct span pdu = pair_run_until(&start, type);
    for (size_t i = 0; i < pdu.size; i++) {
        struct pair pair = start;
        int confirmed = play_out(&pair, pair_reader(&pair, type), flipped(pdu, i, 1));
        if (escapes_confirmation(pair.suite, type, pdu.size - 1 - i)) {
            ck_assert_int_eq(confirmed, 2);
            ck_assert_mem_ne(pair.a.run.binding, pair.b.run.binding, BINDING_SIZE / 2);
        } else {
            ck_assert_msg(confirmed == 0, "octet %zu", i);
            assert_idle(&pair.a);
            assert_idle(&pair.b);
        }
    }
}
END_TEST

// The primes are those of FIPS 186. x = 0 lies on both curves, so x = p would if it were reduced.
static const struct {
    uint8_t pid;
    const char *prime;
} fields[] = {
    {2, "ffffffff00000001000000000000000000000000ffffffffffffffffffffffff"},
    {1, "fffffffffffffffffffffffffffffffeffffffffffffffff"},
};

START_TEST(bad_point)
{
    enum pdu_type type = (unsigned)_i % 2;
    struct span prime = hex(fields[_i / 2].prime), zero = resized(SPAN_EMPTY, prime.size);
    struct pair pair = pair_new(suite_find(fields[_i / 2].pid), SERVICE_SSE);
    struct span pdu = pair_run_until(&pair, type);
    struct span head = SPAN(pdu.data, payload_offset(type));
    struct span x = SPAN(pdu.data + head.size + 1, prime.size);
    struct span nonce = SPAN(x.data + x.size, pair.suite->nonce_size);
    ck_assert(ecdh_public_key_valid(pair.suite->curve, joined(OCTETS(2), zero)));

    const struct span points[] = {
        joined(OCTETS(2), flipped(zero, zero.size - 1, 1)), // x = 1 is on neither curve
        joined(OCTETS(2), prime),
        joined(OCTETS(3), SPAN(memset(scratch(x.size), 0xff, x.size), x.size)),
        joined(OCTETS(0), zero),
        joined(OCTETS(4), x),
        joined(OCTETS(6), x),
    };
    for (size_t i = 0; i < G_N_ELEMENTS(points); i++) {
        struct machine reader = *pair_reader(&pair, type);
        assert_refuses(&reader, joined(joined(head, points[i]), nonce), "check-failed");
    }
    struct span uncompressed = joined(joined(OCTETS(4), x), x);
    assert_refuses(pair_reader(&pair, type), joined(joined(head, uncompressed), nonce),
                   "malformed");
}
END_TEST

START_TEST(bad_offer_is_reported_to_the_user_who_accepts_it)
{
    struct pair pair = pair_new(suite_find(2), SERVICE_SSE);
    machine_receive(&pair.b, flipped(pair_make(&pair, PDU_ACT_REQ), 2, 4));
    struct error error;
    ck_assert(machine_accept(&pair.b, SPAN_EMPTY, &error));
    assert_sends_error(&pair.b, "check-failed");
}
END_TEST

START_TEST(wrong_key_and_then_the_right_one)
{
    struct pair pair = pair_new(PSAK_SUITE, SERVICE_SSE);
    pair.psak[SIDE_B] = flipped(test_psak, test_psak.size - 1, 1);
    struct span refusal =
        assert_refuses(&pair.a, pair_run_until(&pair, PDU_ACT_RES), "check-failed");
    struct machine_event event = machine_receive(&pair.b, refusal);
    assert_ended(&pair.b, event, ERROR_PEER);
    assert_contains(event.reason.text, "same pre-shared key");

    pair.psak[SIDE_A] = pair.psak[SIDE_B] = pattern(PSAK_MAX, 0);
    pair_establish(&pair);
}
END_TEST

START_TEST(key_of_wrong_size)
{
    struct pair pair = pair_new(PSAK_SUITE, SERVICE_SSE);
    struct span key = pattern(_i == 0 ? 15 : 65, 0);
    struct error error;
    ck_assert(!machine_invoke(&pair.a, SERVICE_SSE, pair.suite, key, &error));
    ck_assert_int_eq(error.code, ERROR_INVALID_ARGUMENT);
    assert_idle(&pair.a);
    machine_receive(&pair.b, pair_make(&pair, PDU_ACT_REQ));
    ck_assert(!machine_accept(&pair.b, key, &error));
    ck_assert(machine_accept(&pair.b, test_psak, &error));
}
END_TEST

START_TEST(wrong_nfcid3)
{
    struct pair pair = pair_new(suite_at(_i), SERVICE_SSE);
    pair.b.peer_nfcid3[NFCID3_SIZE - 1] ^= 1;
    ck_assert_int_eq(play_out(&pair, &pair.b, pair_make(&pair, PDU_ACT_REQ)), 0);
}
END_TEST

// A peer that holds the key seals a token whose nonces or IDs are wrong.
START_TEST(authentic_token_with_wrong_content)
{
    const size_t start = 1 + 2 * 16, checked = 2 * 16 + 2 * 13, size = checked + ZSEED_SIZE;
    enum pdu_type type = _i ? PDU_VFY_REQ : PDU_ACT_RES;
    struct pair pair = pair_new(PSAK_SUITE, SERVICE_SSE);
    struct span pdu = pair_run_until(&pair, type), aad = OCTETS(pdu.data[0], 4);
    const uint8_t *key = pair.b.run.keying.handshake.from_psak.k;
    const uint8_t *iv = pair.b.run.keying.handshake.v + (_i ? 0 : 4);
    uint8_t *plain = scratch(size), *forged = memcpy(scratch(pdu.size), pdu.data, pdu.size);
    ck_assert(
        aes_gcm_open(key, iv, aad, SPAN(pdu.data + start, size + GCM_TAG), plain, &(bool){false}));
    for (size_t i = 0; i < checked; i++) {
        struct machine reader = *pair_reader(&pair, type);
        ck_assert(aes_gcm_seal(key, iv, aad, flipped(SPAN(plain, size), i, 1), forged + start));
        assert_refuses(&reader, SPAN(forged, pdu.size), "check-failed");
    }
}
END_TEST

START_TEST(reflected_confirmation)
{
    struct pair pair = pair_new(suite_at(_i), SERVICE_SSE);
    struct span request = pair_run_until(&pair, PDU_VFY_REQ);
    struct span tag = SPAN(request.data + request.size - TAG_SIZE, TAG_SIZE);
    assert_refuses(&pair.a, joined(OCTETS(0x03), tag), "check-failed");
}
END_TEST

// The attacker has no key, and lets a second machine of the same device answer the first.
START_TEST(reflected_offer)
{
    struct pair pair = pair_new(PSAK_SUITE, SERVICE_SSE);
    pair.b = pair.a;
    assert_refuses(&pair.a, pair_run_until(&pair, PDU_ACT_RES), "check-failed");
}
END_TEST

START_TEST(replayed_handshake)
{
    struct pair recorded = pair_new(suite_at(_i), SERVICE_SSE), later = recorded;
    struct span offer = pair_make(&recorded, PDU_ACT_REQ);
    machine_receive(&recorded.b, offer);
    machine_receive(&recorded.a, pair_make(&recorded, PDU_ACT_RES));

    machine_receive(&later.b, offer);
    pair_make(&later, PDU_ACT_RES);
    assert_refuses(&later.b, pair_make(&recorded, PDU_VFY_REQ), "check-failed");
}
END_TEST

START_TEST(hostile_error_text)
{
    struct pair pair = pair_with_channel(PSAK_SUITE);
    struct machine_event event = machine_receive(&pair.a, TEXT("\x1f%s%n\x1b[2J\n\xff\0hidden"));
    assert_ended(&pair.a, event, ERROR_PEER);
    assert_contains(event.reason.text, "\"%s%n?[2J??\"");

    const char *endless = memset(scratch(PDU_MAX), 'o', PDU_MAX); // 6f is an ERROR too
    event = machine_receive(&pair.b, SPAN(endless, PDU_MAX));
    assert_ended(&pair.b, event, ERROR_PEER);
    ck_assert_uint_lt(strlen(event.reason.text), 160);
}
END_TEST

START_TEST(failing_random_source)
{
    const struct suite *suite = suite_at(_i / 4);
    bool first_draw_works = _i % 2;
    bool at_sender = _i % 4 < 2;
    size_t first_draw = suite->curve ? suite->curve->field_size : suite->nonce_size;
    struct cursor draws = cursor_over(pattern(first_draw_works ? first_draw : 0, 1));
    struct random_source random = scripted_random(&draws);
    struct pair pair = pair_new(suite, SERVICE_SCH);
    struct machine *victim = at_sender ? &pair.a : &pair.b;
    victim->random = &random;

    struct error error;
    if (!at_sender) {
        machine_receive(victim, pair_make(&pair, PDU_ACT_REQ));
        ck_assert(machine_accept(victim, test_psak, &error));
    } else if (suite->uses_psak && first_draw_works) { // the seed is drawn for VFY_REQ
        machine_receive(victim, pair_run_until(&pair, PDU_ACT_RES));
    } else {
        ck_assert(machine_invoke(victim, SERVICE_SCH, suite, test_psak, &error));
    }
    assert_octets(assert_sends_error(victim, "internal"), TEXT("\x1finternal\0"));
}
END_TEST

START_TEST(each_service_has_a_new_secret)
{
    struct pair pair = pair_new(suite_at(_i), SERVICE_SSE);
    struct span secrets[2];
    for (size_t i = 0; i < 2; i++) {
        struct error error;
        pair_establish(&pair);
        ck_assert(machine_secret(&pair.a, &secrets[i], &error));
        secrets[i] = keep(secrets[i]);
        machine_receive(&pair.a, OCTETS(0x06));
        machine_receive(&pair.b, OCTETS(0x06));
    }
    ck_assert_mem_ne(secrets[0].data, secrets[1].data, AES128_KEY);
}
END_TEST

START_TEST(working_ahead_changes_no_result)
{
    struct pair pair = pair_new(suite_at(_i), SERVICE_SCH);
    for (enum pdu_type type = PDU_ACT_REQ; type <= PDU_VFY_RES; type++) {
        struct span pdu = pair_make(&pair, type);
        struct machine *reader = pair_reader(&pair, type), unprepared = *reader;
        machine_work_ahead(reader);
        machine_work_ahead(reader);
        bool prepares = pair.suite->curve && type == PDU_VFY_REQ;
        ck_assert_int_eq(reader->run.keying.handshake.agreed,
                         prepares || unprepared.run.keying.handshake.agreed);
        ck_assert_int_eq(machine_receive(reader, pdu).kind, machine_receive(&unprepared, pdu).kind);
        assert_octets(SPAN_OF(reader->run.keying.keys.mk), SPAN_OF(unprepared.run.keying.keys.mk));
    }
    assert_delivers(&pair.b, seal(&pair.a, TEXT("hello")), TEXT("hello"));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("handshake");
    TCase *tests = unit_case(suite);
    int count = suite_count();
    tcase_add_loop_test(tests, wrong_length, 0, count * HANDSHAKE_STEPS);
    tcase_add_loop_test(tests, tmn_with_payload, 0, count);
    tcase_add_test(tests, unknown_pid);
    tcase_add_loop_test(tests, any_changed_octet, 0, count * HANDSHAKE_STEPS);
    tcase_add_loop_test(tests, bad_point, 0, suite_find(1) ? 4 : 2);
    tcase_add_test(tests, bad_offer_is_reported_to_the_user_who_accepts_it);
    tcase_add_test(tests, wrong_key_and_then_the_right_one);
    tcase_add_loop_test(tests, key_of_wrong_size, 0, 2);
    tcase_add_loop_test(tests, wrong_nfcid3, 0, count);
    tcase_add_loop_test(tests, authentic_token_with_wrong_content, 0, 2);
    tcase_add_loop_test(tests, reflected_confirmation, 0, count);
    tcase_add_test(tests, reflected_offer);
    tcase_add_loop_test(tests, replayed_handshake, 0, count);
    tcase_add_test(tests, hostile_error_text);
    tcase_add_loop_test(tests, failing_random_source, 0, count * 4);
    tcase_add_loop_test(tests, each_service_has_a_new_secret, 0, count);
    tcase_add_loop_test(tests, working_ahead_changes_no_result, 0, count);
    return suite;
}
