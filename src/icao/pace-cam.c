#include "icao/pace-cam.h"

#include "crypto/blame.h"
#include "crypto/compare.h"
#include "icao/card-access.h"

void cam_answer_clear(struct cam_answer *answer)
{
    secret_clear(&answer->mapping_key);
    secret_clear(&answer->number);
    answer->parameter_id = 0;
}

struct secret *cam_decrypt(const struct secure_messaging *sm, struct span encrypted)
{
    const struct block_cipher *cipher = sm->cipher;
    if (encrypted.size == 0 || encrypted.size > CAM_DATA_MAX ||
        encrypted.size % cipher->block_size != 0)
        return secret_new(0);
    uint8_t iv[BLOCK_MAX];
    memset(iv, 0xff, sizeof iv);
    AUTO_SECRET *number = secret_new(encrypted.size);
    if (!cbc_encrypt(cipher, sm->encryption_key, NULL, SPAN(iv, cipher->block_size), iv) ||
        !cbc_decrypt(cipher, sm->encryption_key, iv, encrypted, number->data))
        return NULL;
    if (!icao_unpad(cipher, number))
        number->size = 0;
    return g_steal_pointer(&number);
}

bool cam_verify(const struct cam_answer *answer, struct span key, bool *refuted)
{
    struct span number = secret_span(answer->number);
    AUTO_GROUP *group = pace_group_new(answer->parameter_id);
    if (!group ||
        !holds(!group->arithmetic->lacks(group, key) && !group_scalar_is_zero(group, number),
               refuted))
        return false;
    AUTO_SECRET *point = group->arithmetic->import(group, key);
    AUTO_SECRET *product = point ? group->arithmetic->multiply(group, number, point) : NULL;
    return product &&
           holds(equal_in_constant_time(secret_span(product), secret_span(answer->mapping_key)),
                 refuted);
}
