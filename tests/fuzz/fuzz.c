#include "fuzz/fuzz.h"

#include "base/text.h"
#include "crypto/random.h"

static GSList *kept;
static GRand *generator;

static bool fill_repeatably(void *context, uint8_t *octets, size_t size)
{
    if (!generator)
        generator = g_rand_new_with_seed(1);
    for (size_t i = 0; i < size; i++)
        octets[i] = (uint8_t)g_rand_int(generator);
    return true;
}

// The linker takes this instead of OpenSSL's generator, so that an input always runs the same way.
const struct random_source random_system = {.fill = fill_repeatably};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz(&(struct cursor){keep(size > 0 ? SPAN(data, size) : SPAN_EMPTY)});
    g_slist_free_full(g_steal_pointer(&kept), g_free);
    g_clear_pointer(&generator, g_rand_free);
    return 0;
}

static uint8_t *copy(struct span octets, size_t capacity)
{
    kept = g_slist_prepend(kept, g_malloc0(MAX(capacity, 1)));
    return memcpy(kept->data, octets.data, octets.size);
}

struct span keep(struct span octets)
{
    return SPAN(copy(octets, octets.size), octets.size);
}

const char *as_text(struct span octets)
{
    size_t length = strnlen((const char *)octets.data, octets.size);
    return (const char *)copy(SPAN(octets.data, length), length + 1);
}

uint32_t draw_number(struct cursor *input, size_t size)
{
    uint32_t number;
    if (cursor_uint(input, size, &number))
        return number;
    draw_rest(input);
    return 0;
}

uint8_t draw_octet(struct cursor *input)
{
    return (uint8_t)draw_number(input, 1);
}

struct span draw_piece(struct cursor *input)
{
    struct span piece;
    return cursor_take(input, draw_number(input, 2), &piece) ? keep(piece) : draw_rest(input);
}

struct span draw_rest(struct cursor *input)
{
    struct span rest = keep(input->rest);
    input->rest = SPAN_EMPTY;
    return rest;
}

struct span draw_change(struct cursor *input, struct span original)
{
    size_t offset = draw_number(input, 2);
    uint8_t bits = draw_octet(input);
    size_t cut = draw_octet(input);
    size_t size = original.size - MIN(cut, original.size);
    uint8_t *changed = copy(SPAN(original.data, size), size);
    if (size > 0)
        changed[offset % size] ^= bits;
    return SPAN(changed, size);
}

bool same(struct span a, struct span b)
{
    return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

bool lies_within(struct span part, struct span whole)
{
    uintptr_t offset = (uintptr_t)part.data - (uintptr_t)whole.data;
    return offset <= whole.size && part.size <= whole.size - offset;
}

bool all_zero(const void *object, size_t size)
{
    const uint8_t *octets = object;
    return size == 0 || (octets[0] == 0 && memcmp(octets, octets + 1, size - 1) == 0);
}

void assert_explained(const struct error *error)
{
    g_assert_true(error->code > ERROR_NONE && error->code < ERROR_CODE_COUNT);
    g_assert_true(error->text[0] != '\0' && text_is_printable(error->text));
}
