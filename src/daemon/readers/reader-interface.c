// The properties of org.nfcsec.Reader.
#include "daemon/readers/reader.h"
#include "daemon/readers/readers.h"

static const char *state_of(const struct reader *reader)
{
    if (!reader_is_usable(reader))
        return "unavailable";
    if (reader->document)
        return "document";
    return reader_is_linked(reader) ? "linked" : "searching";
}

static const char *role_of(const struct reader *reader)
{
    if (!reader_is_linked(reader))
        return "";
    return reader->initiator ? "initiator" : "target";
}

static const char *problem_of(const struct reader *reader)
{
    return reader_is_usable(reader) ? "" : reader->problem.text;
}

void reader_publish(struct reader *reader)
{
    char *now =
        g_strjoin("\n", reader->name, state_of(reader), role_of(reader), problem_of(reader), NULL);
    if (!reader->published)
        object_announce(reader->object);
    else if (strcmp(now, reader->published) != 0)
        object_changed(reader->object);
    readers_report_status();
    g_free(reader->published);
    reader->published = now;
}

PROPERTY_GETTER(get_device, reader, "s", self->device)
PROPERTY_GETTER(get_name, reader, "s", self->name)
PROPERTY_GETTER(get_state, reader, "s", state_of(self))
PROPERTY_GETTER(get_role, reader, "s", role_of(self))
PROPERTY_GETTER(get_problem, reader, "s", problem_of(self))

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_PROPERTY("Device", "s", get_device, 0, SD_BUS_VTABLE_PROPERTY_CONST),
    SD_BUS_PROPERTY("Name", "s", get_name, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("State", "s", get_state, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("Role", "s", get_role, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("Problem", "s", get_problem, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_VTABLE_END,
};

const struct object_class reader_class = {"org.nfcsec.Reader", "reader", vtable};
