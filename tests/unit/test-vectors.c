// Both sides of each known service, octet for octet.
#include "unit/fixture.h"
#include "unit/service-vectors.h"

static void assert_value(const char *expected, const uint8_t *actual, size_t size)
{
    if (expected)
        ck_assert_str_eq(as_hex(SPAN(actual, size)), expected);
}

static struct span draws_of(const struct service_vector *vector, enum side side)
{
    return vector->psak ? joined(hex(vector->nonce[side]), hex(vector->zseed[side]))
                        : joined(hex(vector->private_key[side]), hex(vector->nonce[side]));
}

// Z itself is not stored, so it is computed again from what the handshake holds.
static void assert_handshake_values(const struct service_vector *vector,
                                    const struct keying *keying)
{
    const struct ecdh_curve *curve = keying->suite->curve;
    uint8_t z[ZSEED_SIZE];
    if (curve) {
        struct span peer_key =
            SPAN(keying->handshake.public_key[other_side(keying->own)], 1 + curve->field_size);
        ck_assert(ecdh_derive(curve, keying->handshake.private_key, peer_key, z));
    } else {
        for (size_t i = 0; i < sizeof z; i++)
            z[i] = keying->handshake.zseed[SIDE_A][i] ^ keying->handshake.zseed[SIDE_B][i];
    }
    assert_value(vector->z, z, curve ? curve->field_size : sizeof z);
    assert_value(vector->mka, keying->handshake.from_psak.mk, AES128_KEY);
    assert_value(vector->keia, keying->handshake.from_psak.k, AES128_KEY);
    assert_value(vector->iv_s, keying->handshake.v, GCM_NONCE);
    assert_value(vector->iv_r, keying->handshake.v + AES_BLOCK - GCM_NONCE, GCM_NONCE);
}

static void assert_confirmed_values(const struct service_vector *vector,
                                    const struct machine *machine)
{
    const struct keying *keying = &machine->run.keying;
    assert_value(vector->skeyseed, keying->keys.skeyseed, AES128_KEY);
    assert_value(vector->mk, keying->keys.mk, AES128_KEY);
    assert_value(vector->k, keying->keys.k, AES128_KEY);
    assert_value(vector->ki, keying->channel.ki, AES128_KEY);
    assert_value(vector->counter[SIDE_A], keying->channel.counter[SIDE_A], AES_BLOCK);
    assert_value(vector->counter[SIDE_B], keying->channel.counter[SIDE_B], AES_BLOCK);
    assert_value(vector->iv_sch, keying->channel.iv, GCM_NONCE);
    assert_value(vector->binding, machine->run.binding, BINDING_SIZE);

    char fingerprint[FINGERPRINT_SIZE];
    binding_fingerprint(machine->run.binding, fingerprint);
    ck_assert_str_eq(fingerprint, vector->fingerprint);
    ck_assert_mem_eq(&keying->handshake, scratch(sizeof keying->handshake),
                     sizeof keying->handshake);

    struct span secret;
    struct error error;
    if (vector->service == SERVICE_SSE) {
        ck_assert(machine_secret(machine, &secret, &error));
        ck_assert_str_eq(as_hex(secret), vector->mk);
    }
}

START_TEST(service_matches_its_vector)
{
    const struct service_vector *vector = &service_vectors[_i];
    struct pair pair = pair_new(suite_find(vector->pid), vector->service);
    struct machine *machines[] = {&pair.a, &pair.b};
    struct cursor draws[2];
    struct random_source random[2];
    for (enum side side = SIDE_A; side <= SIDE_B; side++) {
        draws[side] = cursor_over(draws_of(vector, side));
        random[side] = scripted_random(&draws[side]);
        machine_init(machines[side], &random[side], hex(vector->nfcid3[side]).data,
                     hex(vector->nfcid3[other_side(side)]).data);
        pair.psak[side] = vector->psak ? hex(vector->psak) : SPAN_EMPTY;
    }

    for (enum pdu_type type = PDU_ACT_REQ; type <= PDU_VFY_RES; type++) {
        struct span pdu = pair_make(&pair, type);
        ck_assert_str_eq(as_hex(pdu), vector->pdus[type]);
        ck_assert_int_eq(machine_receive(pair_reader(&pair, type), pdu).kind,
                         type == PDU_VFY_RES ? EVENT_ESTABLISHED : EVENT_NONE);
        for (enum side side = SIDE_A; type == PDU_VFY_REQ && side <= SIDE_B; side++)
            assert_handshake_values(vector, &machines[side]->run.keying);
    }
    for (enum side side = SIDE_A; side <= SIDE_B; side++) {
        assert_confirmed_values(vector, machines[side]);
        ck_assert(cursor_at_end(&draws[side]));
    }

    for (size_t i = 0; vector->service == SERVICE_SCH && i < VECTOR_MESSAGES; i++) {
        enum side from = vector->messages[i].from;
        struct span data = hex(vector->messages[i].data);
        struct span pdu = seal(machines[from], data);
        ck_assert_str_eq(as_hex(pdu), vector->messages[i].pdu);
        assert_delivers(machines[other_side(from)], pdu, data);
    }
}
END_TEST

// Only P-192 may be missing, or the other tests would pass by running nothing.
START_TEST(suites_are_found_by_pid)
{
    for (unsigned pid = 0; pid <= UINT8_MAX; pid++) {
        bool known = pid == 2 || pid == 4 || (pid == 1 && ecdh_available(&ecdh_p192));
        const struct suite *suite = suite_find((uint8_t)pid);
        ck_assert(known ? suite && suite->pid == pid : !suite);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("vectors");
    TCase *tests = unit_case(suite);
    tcase_add_test(tests, suites_are_found_by_pid);
    for (int i = 0; i < SERVICE_VECTORS; i++)
        if (suite_find(service_vectors[i].pid))
            tcase_add_loop_test(tests, service_matches_its_vector, i, i + 1);
    return suite;
}
