#include "reader/problem.h"

#include <string.h>

const char *problem_token(enum problem_kind kind)
{
    static const char *const tokens[PROBLEM_KINDS] = {
        [PROBLEM_OTHER] = "failed",
        [PROBLEM_OPENING] = "opening",
        [PROBLEM_CLOSING] = "closing",
        [PROBLEM_MISSING] = "missing",
        [PROBLEM_DENIED] = "permission-denied",
        [PROBLEM_IN_USE] = "in-use",
        [PROBLEM_UNSUPPORTED] = "unsupported",
        [PROBLEM_NO_ANSWER] = "no-answer",
        [PROBLEM_WORKER] = "worker-failed",
    };
    return tokens[kind];
}

void problem_write(const struct problem *problem, struct writer *body)
{
    writer_u8(body, (uint8_t)problem->kind);
    writer_put(body, SPAN(problem->error.text, strlen(problem->error.text)));
}

bool problem_read(struct span body, struct problem *problem)
{
    struct cursor cursor = cursor_over(body);
    uint8_t kind;
    if (!cursor_u8(&cursor, &kind) || kind >= PROBLEM_KINDS)
        return false;
    PROBLEM_SET(problem, kind, "%.*s", (int)cursor.rest.size, cursor.rest.data);
    return true;
}
