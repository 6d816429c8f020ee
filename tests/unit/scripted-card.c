#include "scripted-card.h"

#include "fixture.h"
#include "icao/tlv.h"

void script_add(struct script *script, const char *command, const char *response)
{
    ck_assert_uint_lt(script->count, G_N_ELEMENTS(script->steps));
    script->steps[script->count++] = (struct exchange){command, response};
}

void script_add_all(struct script *script, const struct exchange *steps)
{
    for (; steps->command; steps++)
        script_add(script, steps->command, steps->response);
}

static const char *play(struct script *script, const char *command, struct error *error)
{
    ck_assert_msg(script->done < script->count, "%s comes after the script's end", command);
    const struct exchange *step = &script->steps[script->done++];
    ck_assert_msg(!step->command || g_ascii_strcasecmp(command, step->command) == 0,
                  "step %zu is %s, not %s", script->done, command, step->command);
    if (!step->response)
        error_format(error, ERROR_LINK_LOST, "the card is gone");
    return step->response;
}

static struct secret *transmit(void *context, struct span command, struct error *error)
{
    const char *response = play(context, as_hex(command), error);
    return response ? secret_copy(hex(response)) : NULL;
}

static bool reset(void *context, struct error *error)
{
    return play(context, RESET, error) != NULL;
}

struct card scripted_card(struct script *script)
{
    return (struct card){.transmit = transmit, .reset = reset, .context = script};
}

struct span wrapped(uint32_t tag, struct span value)
{
    size_t size = tlv_size(tag, value.size);
    struct writer object = {.data = scratch(size), .capacity = size};
    tlv_write(&object, tag, value);
    return writer_span(&object);
}
