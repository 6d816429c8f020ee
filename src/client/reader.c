#include "client/object.h"
#include "client/properties.h"

struct _NfcsecReader {
    NfcsecObject parent;
};

struct _NfcsecReaderClass {
    NfcsecObjectClass parent;
};

/**
 * NfcsecReader:
 *
 * One NFC reader.
 */
G_DEFINE_FINAL_TYPE(NfcsecReader, nfcsec_reader, NFCSEC_TYPE_OBJECT)

static const struct property properties[] = {
    /**
     * NfcsecReader:device:
     *
     * Its libnfc connection string.
     */
    PROPERTY("device", TEXT, nfcsec_reader_get_device, "Device"),
    /**
     * NfcsecReader:name:
     *
     * What libnfc calls it; empty until it has been opened.
     */
    PROPERTY("name", TEXT, nfcsec_reader_get_name, "Name"),
    /**
     * NfcsecReader:state:
     *
     * "unavailable", "searching", "linked" or "document"; later releases may add more.
     */
    PROPERTY("state", TEXT, nfcsec_reader_get_state, "State"),
    /**
     * NfcsecReader:role:
     *
     * "initiator" or "target" while it is linked, else empty.
     */
    PROPERTY("role", TEXT, nfcsec_reader_get_role, "Role"),
    /**
     * NfcsecReader:problem:
     *
     * The cause and the remedy while it is unavailable, else empty.
     */
    PROPERTY("problem", TEXT, nfcsec_reader_get_problem, "Problem"),
    /**
     * NfcsecReader:problem-token:
     *
     * A stable name for the kind of problem, or empty.
     */
    PROPERTY("problem-token", TEXT, nfcsec_reader_get_problem_token, "ProblemToken"),
    /**
     * NfcsecReader:confinement:
     *
     * "seccomp" or "none"; empty while it is unavailable.
     */
    PROPERTY("confinement", TEXT, nfcsec_reader_get_confinement, "Confinement"),
    /**
     * NfcsecReader:serial-speed:
     *
     * The speed of its serial line in baud, or 0.
     */
    PROPERTY("serial-speed", NUMBER, nfcsec_reader_get_serial_speed, "SerialSpeed"),
    /**
     * NfcsecReader:bitrate:
     *
     * The rate of the present link or card in kbit/s, or 0.
     */
    PROPERTY("bitrate", NUMBER, nfcsec_reader_get_bitrate, "Bitrate"),
    /**
     * NfcsecReader:fallbacks:
     *
     * How often it has had to slow down.
     */
    PROPERTY("fallbacks", NUMBER, nfcsec_reader_get_fallbacks, "Fallbacks"),
};

static void nfcsec_reader_class_init(NfcsecReaderClass *class)
{
    properties_install(class, properties, G_N_ELEMENTS(properties));
}

static void nfcsec_reader_init(NfcsecReader *self)
{
}

static const char *text_of(NfcsecReader *self, const char *property)
{
    g_return_val_if_fail(NFCSEC_IS_READER(self), NULL);
    return record_text(self->parent.record, property);
}

/**
 * nfcsec_reader_get_device:
 * @self: the reader
 *
 * Gets [property@Nfcsec.Reader:device].
 *
 * Returns: its libnfc connection string
 */
const char *nfcsec_reader_get_device(NfcsecReader *self)
{
    return text_of(self, "Device");
}

/**
 * nfcsec_reader_get_name:
 * @self: the reader
 *
 * Gets [property@Nfcsec.Reader:name].
 *
 * Returns: what libnfc calls it; empty until it has been opened
 */
const char *nfcsec_reader_get_name(NfcsecReader *self)
{
    return text_of(self, "Name");
}

/**
 * nfcsec_reader_get_state:
 * @self: the reader
 *
 * Gets [property@Nfcsec.Reader:state].
 *
 * Returns: "unavailable", "searching", "linked" or "document"; later releases may add more
 */
const char *nfcsec_reader_get_state(NfcsecReader *self)
{
    return text_of(self, "State");
}

/**
 * nfcsec_reader_get_role:
 * @self: the reader
 *
 * Gets [property@Nfcsec.Reader:role].
 *
 * Returns: "initiator" or "target" while it is linked, else empty
 */
const char *nfcsec_reader_get_role(NfcsecReader *self)
{
    return text_of(self, "Role");
}

/**
 * nfcsec_reader_get_problem:
 * @self: the reader
 *
 * Gets [property@Nfcsec.Reader:problem].
 *
 * Returns: the cause and the remedy while it is unavailable, else empty
 */
const char *nfcsec_reader_get_problem(NfcsecReader *self)
{
    return text_of(self, "Problem");
}

/**
 * nfcsec_reader_get_problem_token:
 * @self: the reader
 *
 * Gets [property@Nfcsec.Reader:problem-token].
 *
 * Returns: a stable name for the kind of problem, such as "opening", "missing" or "in-use", as
 *   org.nfcsec(5) lists them; empty if there is none
 */
const char *nfcsec_reader_get_problem_token(NfcsecReader *self)
{
    return text_of(self, "ProblemToken");
}

/**
 * nfcsec_reader_get_confinement:
 * @self: the reader
 *
 * Gets [property@Nfcsec.Reader:confinement].
 *
 * Returns: "seccomp", or "none" if the kernel refuses to confine its worker; empty while it is
 *   unavailable
 */
const char *nfcsec_reader_get_confinement(NfcsecReader *self)
{
    return text_of(self, "Confinement");
}

/**
 * nfcsec_reader_get_serial_speed:
 * @self: the reader
 *
 * Gets [property@Nfcsec.Reader:serial-speed].
 *
 * Returns: the present speed of its serial line, in baud; 0 if it has none
 */
guint32 nfcsec_reader_get_serial_speed(NfcsecReader *self)
{
    g_return_val_if_fail(NFCSEC_IS_READER(self), 0);
    return record_number(self->parent.record, "SerialSpeed");
}

/**
 * nfcsec_reader_get_bitrate:
 * @self: the reader
 *
 * Gets [property@Nfcsec.Reader:bitrate].
 *
 * Returns: the rate of the present link or card, in kbit/s; 0 without one, or if it is not known
 */
guint32 nfcsec_reader_get_bitrate(NfcsecReader *self)
{
    g_return_val_if_fail(NFCSEC_IS_READER(self), 0);
    return record_number(self->parent.record, "Bitrate");
}

/**
 * nfcsec_reader_get_fallbacks:
 * @self: the reader
 *
 * Gets [property@Nfcsec.Reader:fallbacks].
 *
 * Returns: how often it has had to slow down
 */
guint32 nfcsec_reader_get_fallbacks(NfcsecReader *self)
{
    g_return_val_if_fail(NFCSEC_IS_READER(self), 0);
    return record_number(self->parent.record, "Fallbacks");
}
