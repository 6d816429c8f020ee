#include "daemon/peers/key-pairs.h"

#include "base/secret.h"
#include "crypto/ecdh.h"
#include "daemon/core/loop.h"

// Long enough for the handshake that took the last one to finish first.
#define REFILL_DELAY MILLISECONDS(150)

static struct spare {
    const struct ecdh_curve *curve;
    bool ready;
    uint8_t private_key[ECDH_FIELD_MAX];
    uint8_t public_key[ECDH_PUBLIC_MAX];
} spares[] = {{.curve = &ecdh_p192}, {.curve = &ecdh_p256}};

static struct timer refill_timer;

static void refill(void *unused)
{
    for (struct spare *spare = spares; spare < spares + G_N_ELEMENTS(spares); spare++)
        spare->ready = spare->ready || ecdh_generate(spare->curve, &random_system,
                                                     spare->private_key, spare->public_key);
}

bool key_pairs_take(const struct ecdh_curve *curve, uint8_t *private_key, uint8_t *public_key)
{
    for (struct spare *spare = spares; spare < spares + G_N_ELEMENTS(spares); spare++) {
        if (spare->curve != curve || !spare->ready)
            continue;
        memcpy(private_key, spare->private_key, curve->field_size);
        memcpy(public_key, spare->public_key, 1 + curve->field_size);
        WIPE(spare->private_key);
        spare->ready = false;
        timer_start(&refill_timer, REFILL_DELAY, refill, NULL);
        return true;
    }
    return false;
}

void key_pairs_start(void)
{
    refill(NULL);
}

void key_pairs_stop(void)
{
    timer_clear(&refill_timer);
    WIPE(spares);
}
