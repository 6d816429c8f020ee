#include "nfcsec/pdu.h"

enum {
    SEP_MSG_MASK = 0x0f,
    SEP_SVC_SHIFT = 4,
    SEP_SVC_MASK = 0x03,
    SEP_RFU_MASK = 0xc0,
};

static const char *const type_names[SEP_MSG_MASK + 1] = {
    [PDU_ACT_REQ] = "ACT_REQ", [PDU_ACT_RES] = "ACT_RES", [PDU_VFY_REQ] = "VFY_REQ",
    [PDU_VFY_RES] = "VFY_RES", [PDU_ENC] = "ENC",         [PDU_TMN] = "TMN",
    [PDU_ERROR] = "ERROR",
};

bool pdu_parse(struct span octets, struct pdu *pdu)
{
    struct cursor cursor = cursor_over(octets);
    uint8_t sep;
    *pdu = (struct pdu){.service = SERVICE_SSE};
    if (!cursor_u8(&cursor, &sep))
        return false;

    unsigned svc = sep >> SEP_SVC_SHIFT & SEP_SVC_MASK;
    pdu->service = svc == SERVICE_SCH ? SERVICE_SCH : SERVICE_SSE;
    pdu->type = sep & SEP_MSG_MASK;
    if (pdu->type == PDU_ACT_REQ && !cursor_u8(&cursor, &pdu->pid))
        return false;
    pdu->payload = cursor.rest;

    // Departs from 13157-1 12.1: if a malformed ERROR were answered, two sides could loop.
    if (pdu->type == PDU_ERROR)
        return true;
    // 13157-1 11.1 and 11.4
    return !(sep & SEP_RFU_MASK) && svc <= SERVICE_SCH && type_names[pdu->type] &&
           (pdu->type != PDU_TMN || cursor_at_end(&cursor));
}

bool pdu_parse_enc(struct span payload, struct enc *enc)
{
    struct cursor cursor = cursor_over(payload);
    uint32_t data_size;
    return cursor_uint(&cursor, 3, &enc->sn) && cursor_uint(&cursor, 3, &data_size) &&
           data_size <= MESSAGE_MAX && cursor_take(&cursor, data_size + TAG_SIZE, &enc->sealed) &&
           cursor_at_end(&cursor);
}

uint8_t pdu_sep(enum service service, enum pdu_type type)
{
    return (uint8_t)(service << SEP_SVC_SHIFT | type);
}

const char *pdu_type_name(enum pdu_type type)
{
    return type_names[type];
}

const char *service_name(enum service service)
{
    return service == SERVICE_SCH ? "sch" : "sse";
}
