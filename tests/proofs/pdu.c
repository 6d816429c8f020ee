#include "nfcsec/pdu.h"

#include "proof.h"

enum {
    INPUT_MAX = 1 << 20
};

void prove_pdu(void)
{
    struct span input = any_octets(INPUT_MAX);
    struct pdu pdu;
    struct enc enc;
    if (!pdu_parse(input, &pdu))
        return;
    assert(lies_in(pdu.payload, input));
    assert(pdu_type_name(pdu.type) != NULL);
    if (!pdu_parse_enc(pdu.payload, &enc))
        return;
    assert(lies_in(enc.sealed, input));
    assert(enc.sealed.size >= TAG_SIZE && enc.sealed.size - TAG_SIZE <= MESSAGE_MAX);
}
