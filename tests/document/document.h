// The virtual passport, and the calls of Document. All results are kept (fixture.h).
#pragma once

#include "support/desk.h"
#include "support/session.h"

// As nfcsec-sim(1) gives them.
#define MRZ_LINE_1 "P<UTOTESTHOLDER<<VIRTUAL<SAMPLE<<<<<<<<<<<<<"
#define MRZ_LINE_2 "UT7K429159UTO8703145F3609275<<<<<<<<<<<<<<00"
#define CAN "738291"
#define BY_MRZ "'mrz': <'" MRZ_LINE_1 "\\n" MRZ_LINE_2 "'>"
#define BY_CAN "'can': <'" CAN "'>"

// The option for the MRZ that the simulator exported.
const char *exported_mrz(struct desk desk);
// Demands that the regular expression matches in the trace's lines for APDUs.
void assert_on_air(struct desk desk, const char *expression);

struct document {
    struct client *client;
    const char *path;
    GVariant *info;
};

struct call *start_open(struct client *client, const char *options);
// Waits for an OpenDocument to succeed.
struct document document_of(struct client *client, struct call *call);
struct document open_document(struct desk desk, const char *options);
// `expected` is like "pace-gm aes-128".
void assert_access(struct document document, const char *expected);

struct call *start_read(struct document document, const char *name);
struct span read_content(struct document document, const char *name);
struct call *start_transmit(struct document document, struct span command);
// The response in hex.
const char *transmit(struct document document, struct span command);
GVariant *verify(struct document document);
bool report_says(GVariant *report, const char *key);
bool report_vouches_for(GVariant *report, const char *group);
// Reads DG1 and DG2, and demands that the signed hashes confirm them. Returns DG2.
struct span assert_reads_genuine_data(struct document document);
struct call *start_chip_check(struct document document);
// `expected` is like "original pace-cam", or "unknown ".
GVariant *assert_chip(struct document document, const char *expected);
void close_document(struct document document);
// Waits until it is closed, and checks that calls fail for that reason.
void assert_document_closes(struct document document, const char *reason);
