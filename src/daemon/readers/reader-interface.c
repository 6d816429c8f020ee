#include "daemon/readers/reader-interface.h"

#include "daemon/readers/reader.h"

PROPERTY_GETTER(get_device, reader, "s", self->device)
PROPERTY_GETTER(get_name, reader, "s", self->name)
PROPERTY_GETTER(get_state, reader, "s", reader_state(self))
PROPERTY_GETTER(get_role, reader, "s", reader_role(self))
PROPERTY_GETTER(get_problem, reader, "s", reader_problem(self))
PROPERTY_GETTER(get_problem_token, reader, "s", reader_problem_token(self))
PROPERTY_GETTER(get_confinement, reader, "s", reader_confinement(self))
PROPERTY_GETTER(get_serial_speed, reader, "u", reader_serial_speed(self))
PROPERTY_GETTER(get_bitrate, reader, "u", reader_bitrate(self))
PROPERTY_GETTER(get_fallbacks, reader, "u", self->fallbacks + self->climb.fallbacks)

static const sd_bus_vtable vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_PROPERTY("Device", "s", get_device, 0, SD_BUS_VTABLE_PROPERTY_CONST),
    SD_BUS_PROPERTY("Name", "s", get_name, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("State", "s", get_state, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("Role", "s", get_role, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("Problem", "s", get_problem, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("ProblemToken", "s", get_problem_token, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("Confinement", "s", get_confinement, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("SerialSpeed", "u", get_serial_speed, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("Bitrate", "u", get_bitrate, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_PROPERTY("Fallbacks", "u", get_fallbacks, 0, SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE),
    SD_BUS_VTABLE_END,
};

const struct object_class reader_class = {"org.nfcsec.Reader", "reader", vtable};
