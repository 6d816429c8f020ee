// The same octets as EF.CardAccess, EF.COM, DG1 and DG2.
#include "fuzz/fuzz.h"
#include "icao/card-access.h"
#include "icao/data-groups.h"

static void read_card_access(struct span file)
{
    struct pace_offer offer;
    if (!card_access_choose(file, &offer))
        return;
    g_assert_nonnull(memmem(file.data, file.size, offer.oid, PACE_OID_SIZE));
    uint8_t mapping = offer.oid[PACE_OID_SIZE - 2];
    AUTO_GROUP *group = pace_group_new(offer.parameter_id);
    g_assert_true(group && offer.cipher && mapping >= 1 && (mapping <= 4 || mapping == 6));
    g_assert_true((group->curve != NULL) == (mapping % 2 == 0));
    g_assert_true(offer.with_cam == (mapping == 6));
    g_assert_true(offer.integrated == (mapping == 3 || mapping == 4));
}

static void read_com(struct span file)
{
    bool listed[DATA_GROUPS + 1];
    memset(listed, true, sizeof listed);
    if (!com_list_groups(file, listed)) {
        g_assert_true(all_zero(listed, sizeof listed));
        return;
    }
    g_assert_true(file.data[0] == 0x60 && !listed[0]);
    g_assert_true(!listed[1] || memchr(file.data, 0x61, file.size));
    g_assert_true(!listed[2] || memchr(file.data, 0x75, file.size));
}

static void read_dg1(struct span file)
{
    AUTO_SECRET *text = dg1_mrz_text(file);
    if (!text)
        return;
    size_t lines = 1;
    for (size_t i = 0; i < text->size; i++) {
        lines += text->data[i] == '\n';
        g_assert_true(g_ascii_isprint(text->data[i]) || text->data[i] == '\n');
    }
    g_assert_true(file.data[0] == 0x61 && lines == (text->size == 3 * 30 + 2 ? 3 : 2));
}

static void read_dg2(struct span file)
{
    struct portrait portrait;
    if (!dg2_portrait(file, &portrait))
        return;
    g_assert_true(file.data[0] == 0x75 && lies_within(portrait.image, file));
    g_assert_true(portrait.image.size >= 3);
    g_assert_true((portrait.format == IMAGE_JPEG) == (portrait.image.data[1] == 0xd8));
}

void fuzz(struct cursor *input)
{
    read_card_access(input->rest);
    read_com(input->rest);
    read_dg1(input->rest);
    read_dg2(input->rest);
}
