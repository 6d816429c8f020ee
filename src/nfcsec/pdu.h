// The layout of NFC-SEC PDUs (13157-1 clause 11).
#pragma once

#include "base/cursor.h"

// The SVC bits of the SEP.
enum service {
    SERVICE_SSE = 0,
    SERVICE_SCH = 1,
};

// The MSG bits of the SEP.
enum pdu_type {
    PDU_ACT_REQ = 0,
    PDU_ACT_RES = 1,
    PDU_VFY_REQ = 2,
    PDU_VFY_RES = 3,
    PDU_ENC = 4,
    PDU_TMN = 6,
    PDU_ERROR = 15,
};

enum {
    NFCID3_SIZE = 10,
    TAG_SIZE = 12,
    SN_MAX = 0xffffff,
    MESSAGE_MAX = 65536,
    ENC_HEADER_SIZE = 7, // SEP, SN, DataLen
    PDU_MAX = ENC_HEADER_SIZE + MESSAGE_MAX + TAG_SIZE,
};

struct pdu {
    enum pdu_type type;
    enum service service;
    uint8_t pid; // ACT_REQ only
    struct span payload;
};

// False for RFU bits or codes, a missing PID, or a TMN with a payload. An ERROR is never refused.
// Even then `service` is set: to the PDU's own if that is a known one, else to SSE.
MUST_USE bool pdu_parse(struct span octets, struct pdu *pdu);

struct enc {
    uint32_t sn;
    struct span sealed; // EncData and the tag
};

// False unless DataLen is the length of what is there.
MUST_USE bool pdu_parse_enc(struct span payload, struct enc *enc);

uint8_t pdu_sep(enum service service, enum pdu_type type);
const char *pdu_type_name(enum pdu_type type);
const char *service_name(enum service service);
