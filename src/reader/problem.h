// Why a reader is unavailable. The tokens are public: add to them, never rename.
#pragma once

#include "base/cursor.h"
#include "base/error.h"

enum problem_kind {
    PROBLEM_OTHER,
    PROBLEM_OPENING,
    PROBLEM_CLOSING,
    PROBLEM_MISSING,
    PROBLEM_DENIED,
    PROBLEM_IN_USE,
    PROBLEM_UNSUPPORTED,
    PROBLEM_NO_ANSWER,
    PROBLEM_WORKER,
    PROBLEM_KINDS,
};

struct problem {
    enum problem_kind kind;
    struct error error;
};

// Fills `problem` and is false, for `return PROBLEM(problem, kind, format, ...)`.
#define PROBLEM(problem, its_kind, ...)                                                            \
    ((problem)->kind = (its_kind), FAIL(&(problem)->error, ERROR_NO_READER, __VA_ARGS__))
#define PROBLEM_SET(...) ((void)PROBLEM(__VA_ARGS__))

const char *problem_token(enum problem_kind kind);

// The body of MESSAGE_FAILED: the kind, then the text.
enum {
    PROBLEM_BODY_MAX = sizeof(struct problem)
};
void problem_write(const struct problem *problem, struct writer *body);
MUST_USE bool problem_read(struct span body, struct problem *problem);
