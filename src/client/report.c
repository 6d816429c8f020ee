#include "client/report.h"

#include "client/properties.h"

struct _NfcsecReport {
    GObject parent;
    gboolean signature_valid;
    gboolean trusted;
    GVariant *groups; // a{sb}
    char *signer;
    char *problem;
};

/**
 * NfcsecReport:
 *
 * What passive authentication has found. It shows who signed the data and that it is unchanged, but
 * not that the chip is the original: a clone passes too. [method@Nfcsec.Document.read] checks both.
 */
G_DEFINE_FINAL_TYPE(NfcsecReport, nfcsec_report, G_TYPE_OBJECT)

static void finalize(GObject *object)
{
    NfcsecReport *self = NFCSEC_REPORT(object);
    g_clear_pointer(&self->groups, g_variant_unref);
    g_free(self->signer);
    g_free(self->problem);
    G_OBJECT_CLASS(nfcsec_report_parent_class)->finalize(object);
}

static const struct property properties[] = {
    /**
     * NfcsecReport:genuine:
     *
     * The verdict; see [method@Nfcsec.Report.get_genuine].
     */
    PROPERTY("genuine", FLAG, nfcsec_report_get_genuine, NULL),
    /**
     * NfcsecReport:signature-valid:
     *
     * Whether the SOD's signature fits the certificate in it, which anybody could have made.
     */
    PROPERTY("signature-valid", FLAG, nfcsec_report_get_signature_valid, NULL),
    /**
     * NfcsecReport:trusted:
     *
     * Whether the signature is valid and chains to a trusted CSCA.
     */
    PROPERTY("trusted", FLAG, nfcsec_report_get_trusted, NULL),
    /**
     * NfcsecReport:groups:
     *
     * The data groups that had been read.
     */
    PROPERTY("groups", NEW_TEXTS, nfcsec_report_list_groups, NULL),
    /**
     * NfcsecReport:signer:
     *
     * The name in the signer's certificate, which the chip chooses; or empty.
     */
    PROPERTY("signer", TEXT, nfcsec_report_get_signer, NULL),
    /**
     * NfcsecReport:problem:
     *
     * What is wrong, in English and for people; or empty.
     */
    PROPERTY("problem", TEXT, nfcsec_report_get_problem, NULL),
};

static void nfcsec_report_class_init(NfcsecReportClass *class)
{
    properties_install(class, properties, G_N_ELEMENTS(properties));
    G_OBJECT_CLASS(class)->finalize = finalize;
}

static void nfcsec_report_init(NfcsecReport *self)
{
    self->groups = g_variant_ref_sink(g_variant_new("a{sb}", NULL));
}

NfcsecReport *report_new(GVariant *findings)
{
    NfcsecReport *self = g_object_new(NFCSEC_TYPE_REPORT, NULL);
    g_variant_lookup(findings, "signature-valid", "b", &self->signature_valid);
    g_variant_lookup(findings, "trusted", "b", &self->trusted);
    g_variant_lookup(findings, "signer", "s", &self->signer);
    g_variant_lookup(findings, "problem", "s", &self->problem);
    GVariant *groups = g_variant_lookup_value(findings, "groups", G_VARIANT_TYPE("a{sb}"));
    if (groups) {
        g_variant_unref(self->groups);
        self->groups = groups;
    }
    return self;
}

/**
 * nfcsec_report_get_genuine:
 * @self: the report
 *
 * Gets [property@Nfcsec.Report:genuine].
 *
 * Returns: whether the signature is valid, the signer is trusted, a data group has been read, and
 *   the SOD vouches for each one that has
 */
gboolean nfcsec_report_get_genuine(NfcsecReport *self)
{
    g_return_val_if_fail(NFCSEC_IS_REPORT(self), FALSE);
    GVariantIter each;
    gboolean genuine = g_variant_iter_init(&each, self->groups) > 0;
    for (gboolean vouched; g_variant_iter_next(&each, "{&sb}", NULL, &vouched);)
        genuine = genuine && vouched;
    return genuine && self->signature_valid && self->trusted;
}

/**
 * nfcsec_report_get_signature_valid:
 * @self: the report
 *
 * Gets [property@Nfcsec.Report:signature-valid].
 *
 * Returns: whether the SOD's signature fits the certificate in it, which anybody could have made
 */
gboolean nfcsec_report_get_signature_valid(NfcsecReport *self)
{
    g_return_val_if_fail(NFCSEC_IS_REPORT(self), FALSE);
    return self->signature_valid;
}

/**
 * nfcsec_report_get_trusted:
 * @self: the report
 *
 * Gets [property@Nfcsec.Report:trusted].
 *
 * Returns: whether the signature is valid and chains to a CSCA in the daemon's trust store; this
 *   says nothing of the data groups
 */
gboolean nfcsec_report_get_trusted(NfcsecReport *self)
{
    g_return_val_if_fail(NFCSEC_IS_REPORT(self), FALSE);
    return self->trusted;
}

/**
 * nfcsec_report_list_groups:
 * @self: the report
 *
 * Gets [property@Nfcsec.Report:groups].
 *
 * Returns: (transfer full) (array zero-terminated=1): the data groups that had been read
 */
char **nfcsec_report_list_groups(NfcsecReport *self)
{
    g_return_val_if_fail(NFCSEC_IS_REPORT(self), NULL);
    g_autoptr(GStrvBuilder) names = g_strv_builder_new();
    GVariantIter each;
    g_variant_iter_init(&each, self->groups);
    for (const char *name; g_variant_iter_next(&each, "{&sb}", &name, NULL);)
        g_strv_builder_add(names, name);
    return g_strv_builder_end(names);
}

/**
 * nfcsec_report_vouches_for:
 * @self: the report
 * @group: a name such as "DG1"
 *
 * Tells whether a data group is as it was signed.
 *
 * Returns: whether the group had been read, and the SOD vouches for it
 */
gboolean nfcsec_report_vouches_for(NfcsecReport *self, const char *group)
{
    g_return_val_if_fail(NFCSEC_IS_REPORT(self) && group, FALSE);
    GVariantIter each;
    g_variant_iter_init(&each, self->groups);
    const char *name;
    for (gboolean vouched; g_variant_iter_next(&each, "{&sb}", &name, &vouched);)
        if (g_str_equal(name, group))
            return vouched;
    return FALSE;
}

/**
 * nfcsec_report_get_signer:
 * @self: the report
 *
 * Gets [property@Nfcsec.Report:signer].
 *
 * Returns: the name in the signer's certificate, which the chip chooses; or empty
 */
const char *nfcsec_report_get_signer(NfcsecReport *self)
{
    g_return_val_if_fail(NFCSEC_IS_REPORT(self), NULL);
    return self->signer ? self->signer : "";
}

/**
 * nfcsec_report_get_problem:
 * @self: the report
 *
 * Gets [property@Nfcsec.Report:problem].
 *
 * Returns: what is wrong, in English and for people; or empty
 */
const char *nfcsec_report_get_problem(NfcsecReport *self)
{
    g_return_val_if_fail(NFCSEC_IS_REPORT(self), NULL);
    return self->problem ? self->problem : "";
}
