// What `doctor` has found.
#pragma once

#include <glib.h>

enum severity {
    SEVERITY_OK,
    SEVERITY_HINT, // may be the cause, or may be meant
    SEVERITY_PROBLEM,
};

struct finding {
    const char *check; // public, and never translated
    enum severity severity;
    char *text;
    char *fix; // or NULL
};

// Of struct finding.
GPtrArray *findings_new(void);
// Returns the new finding.
struct finding *findings_add(GPtrArray *findings, const char *check, enum severity severity,
                             const char *format, ...) G_GNUC_PRINTF(4, 5);
void finding_set_fix(struct finding *finding, const char *format, ...) G_GNUC_PRINTF(2, 3);
