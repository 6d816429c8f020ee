// Passive authentication, with certificates and a trust store that are made for each test.
#pragma once

#include "fixture.h"
#include "icao/verify.h"
#include "issuer.h"
#include "scripted-card.h"

#define SECURITY_OBJECT "2.23.136.1.1.1"
#define MASTER_LIST "2.23.136.1.1.2"
#define SHA256 "300B 0609 608648016503040201"
#define CSCA(...) issue((struct request){.name = "CSCA", .authority = true, __VA_ARGS__})
#define SIGNER(...) issue((struct request){.name = "Signer", __VA_ARGS__})

// Each test of this case starts with an empty store, a CSCA, its signer, DG1 and DG2.
TCase *verification_case(Suite *suite);
extern char *folder; // the store
extern struct identity csca, signer;
extern struct span groups[DATA_GROUPS + 1];
extern struct verdict verdict; // the latest

const char *path_of(const char *name);
void store(const char *name, struct span content);

struct span hash_entry(uint8_t number, struct span group);
struct span hash_list(const char *algorithm, struct span entries);
struct span good_list(void);
struct span sod_by(struct identity by, const struct identity *extra);
struct span odd_sod(struct oddities odd);
// Flips bits in the last octet of `part`.
struct span with_change_in(struct span whole, struct span part, uint8_t bits);

void assert_genuine(struct span sod);
void assert_untrusted(struct span sod, bool signature_valid, const char *problem);
