#include "cli/findings.h"

static void finding_free(void *data)
{
    struct finding *finding = data;
    g_free(finding->text);
    g_free(finding->fix);
    g_free(finding);
}

GPtrArray *findings_new(void)
{
    return g_ptr_array_new_with_free_func(finding_free);
}

struct finding *findings_add(GPtrArray *findings, const char *check, enum severity severity,
                             const char *format, ...)
{
    struct finding *finding = g_new(struct finding, 1);
    va_list arguments;
    va_start(arguments, format);
    *finding = (struct finding){check, severity, g_strdup_vprintf(format, arguments), NULL};
    va_end(arguments);
    g_ptr_array_add(findings, finding);
    return finding;
}

void finding_set_fix(struct finding *finding, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    finding->fix = g_strdup_vprintf(format, arguments);
    va_end(arguments);
}
