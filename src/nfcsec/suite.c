#include "nfcsec/suite.h"

#include <glib.h>

extern const struct suite suite_pid1, suite_pid2, suite_pid4;

const struct suite *const suites[] = {&suite_pid1, &suite_pid2, &suite_pid4, NULL};

static bool withdrawn[UINT8_MAX + 1];

void suite_withdraw(const struct suite *suite)
{
    withdrawn[suite->pid] = true;
}

const struct suite *suite_find(uint8_t pid)
{
    // Asking OpenSSL takes time. Only a yes is remembered, since a no can have passing causes.
    static bool available[G_N_ELEMENTS(suites)];
    for (size_t i = 0; suites[i]; i++) {
        if (suites[i]->pid != pid || withdrawn[pid])
            continue;
        available[i] = available[i] || !suites[i]->curve || ecdh_available(suites[i]->curve);
        return available[i] ? suites[i] : NULL;
    }
    return NULL;
}
