#include "icao/country.h"

#include <glib.h>

struct pairing {
    char state[4], country[3];
};

static const struct pairing iso_3166[] = {
#include <iso-3166.inc> // made by iso-3166.py
};

// ICAO's own codes, and further countries that a state's CSCAs go by. With no country, the issuer
// is an organization that has no settled code, and may use any that is not a state's.
static const struct pairing others[] = {
    {"D", "DE"},   {"GBD", "GB"}, {"GBN", "GB"}, {"GBO", "GB"}, {"GBP", "GB"}, {"GBS", "GB"},
    {"CHN", "HK"}, {"CHN", "MO"}, {"RKS", "KS"}, {"RKS", "XK"}, {"EUE", "EU"}, {"UNO", "UN"},
    {"UNA", "UN"}, {"UNK", "UN"}, {"UNO", "ZZ"}, {"UNA", "ZZ"}, {"UNK", "ZZ"}, {"XOM", "XO"},
    {"XPO", "XP"}, {"XBA", ""},   {"XCC", ""},   {"XCE", ""},   {"XCO", ""},   {"XDC", ""},
    {"XEC", ""},   {"XES", ""},   {"XIM", ""},   {"XMP", ""},
};

static bool same_code(const char *one, const char *other)
{
    return g_ascii_strcasecmp(one, other) == 0;
}

static bool is_of_a_state(const char *country)
{
    for (size_t i = 0; i < G_N_ELEMENTS(iso_3166); i++)
        if (same_code(country, iso_3166[i].country) || same_code(country, iso_3166[i].state))
            return true;
    return false;
}

bool country_may_sign_for(const char *country, const char *state)
{
    bool known = false;
    for (size_t i = 0; i < G_N_ELEMENTS(iso_3166) + G_N_ELEMENTS(others); i++) {
        const struct pairing *each =
            i < G_N_ELEMENTS(iso_3166) ? &iso_3166[i] : &others[i - G_N_ELEMENTS(iso_3166)];
        if (!same_code(state, each->state))
            continue;
        if (each->country[0] ? same_code(country, each->country) : !is_of_a_state(country))
            return true;
        known = true;
    }
    return !known || same_code(country, state);
}
