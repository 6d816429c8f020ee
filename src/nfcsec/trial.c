#include "nfcsec/trial.h"

#include "crypto/blame.h"
#include "crypto/compare.h"
#include "nfcsec/machine.h"

// Serves as the message and as the pre-shared key.
#define SAMPLE SPAN("more than one block of AES", 26)

struct trial {
    struct machine sides[2];
    uint8_t pdu[TRANSCRIPT_MAX];
};

// Each returns whether its PDU was made and taken.

static bool pass_step(struct trial *trial, enum pdu_type type)
{
    enum side from = type == PDU_ACT_REQ || type == PDU_VFY_REQ ? SIDE_A : SIDE_B;
    struct machine *author = &trial->sides[from], *reader = &trial->sides[other_side(from)];
    struct writer pdu = WRITER_ON(trial->pdu);
    struct error error;
    if (machine_emit(author, &pdu).kind == EVENT_ENDED || author->run.fault != FAULT_NONE)
        return false;
    machine_receive(reader, writer_span(&pdu));
    return reader->run.fault == FAULT_NONE &&
           (type != PDU_ACT_REQ || machine_accept(reader, SAMPLE, &error));
}

static bool pass_message(struct trial *trial)
{
    struct writer pdu = WRITER_ON(trial->pdu);
    struct error error;
    if (!machine_send(&trial->sides[SIDE_A], SAMPLE, &pdu, &error))
        return false;
    AUTO_SECRET *message = machine_receive(&trial->sides[SIDE_B], writer_span(&pdu)).message;
    return message && equal_in_constant_time(secret_span(message), SAMPLE);
}

static bool fail_at(enum pdu_type type, struct error *error)
{
    g_autofree char *complaint = openssl_complaint();
    return FAIL(error, ERROR_FAILED,
                "OpenSSL failed at %s of a trial run (%s); check its configuration",
                pdu_type_name(type), complaint ? complaint : "no reason given");
}

bool trial_run(const struct suite *suite, struct error *error)
{
    static const uint8_t ids[2][NFCID3_SIZE] = {{1}, {2}};
    if (!suite_find(suite->pid) && suite->curve)
        return FAIL(error, ERROR_FAILED, "OpenSSL lacks the curve %s; check its configuration",
                    suite->curve->name);
    struct trial trial;
    WIPE_ON_EXIT(trial);
    machine_init(&trial.sides[SIDE_A], &random_system, ids[SIDE_A], ids[SIDE_B]);
    machine_init(&trial.sides[SIDE_B], &random_system, ids[SIDE_B], ids[SIDE_A]);
    if (!machine_invoke(&trial.sides[SIDE_A], SERVICE_SCH, suite, SAMPLE, error))
        return false;
    for (enum pdu_type type = PDU_ACT_REQ; type <= PDU_ENC; type++) {
        openssl_watch();
        if (!(type == PDU_ENC ? pass_message(&trial) : pass_step(&trial, type)))
            return fail_at(type, error);
    }
    return true;
}
