// What the unit tests share: octets that last until the test ends, and two machines face to face.
#pragma once

#include "nfcsec/machine.h"
#include "support/main.h"

// The one test case of a new suite. It frees what `keep` has kept.
TCase *unit_case(Suite *suite);

uint8_t *scratch(size_t size);
struct span keep(struct span octets);
struct span hex(const char *text);
const char *as_hex(struct span octets);
struct span joined(struct span first, struct span second);
struct span flipped(struct span octets, size_t index, uint8_t bits);
// Cut short, or filled up with zeros.
struct span resized(struct span octets, size_t size);
struct span pattern(size_t size, uint8_t seed);

#define TEXT(literal) SPAN(literal, sizeof(literal) - 1)
#define assert_octets(actual, expected) ck_assert_str_eq(as_hex(actual), as_hex(expected))
#define assert_contains(text, part)                                                                \
    ck_assert_msg(strstr(text, part), "\"%s\" lacks \"%s\"", text, part)

// Hands out the octets of `script`, and fails once they run out.
struct random_source scripted_random(struct cursor *script);

// The suites that this machine's OpenSSL can run, for loop tests.
int suite_count(void);
const struct suite *suite_at(int index);

extern const struct span test_psak;

struct pair {
    struct machine a, b;
    const struct suite *suite;
    enum service service;
    struct span psak[2];
};

struct pair pair_new(const struct suite *suite, enum service service);
struct machine *pair_reader(struct pair *pair, enum pdu_type type);
// Makes one PDU of the handshake, invoking or accepting first where that is due.
struct span pair_make(struct pair *pair, enum pdu_type type);
// Runs the handshake until this PDU is made, and returns it undelivered.
struct span pair_run_until(struct pair *pair, enum pdu_type type);
void pair_establish(struct pair *pair);
struct pair pair_with_channel(const struct suite *suite);

struct span emit(struct machine *machine, struct machine_event *event);
struct span seal(struct machine *machine, struct span message);

// Idle, with nothing held or owed, and every octet of the keys wiped.
void assert_idle(const struct machine *machine);
void assert_ended(const struct machine *machine, struct machine_event event, enum error_code code);
void assert_delivers(struct machine *machine, struct span pdu, struct span message);
void assert_ignores(struct machine *machine, struct span pdu);
// The next PDU is an ERROR with this token, and ends the service. Returns it.
struct span assert_sends_error(struct machine *machine, const char *token);
struct span assert_refuses(struct machine *machine, struct span pdu, const char *token);
