#include "proof.h"

#include "base/error.h"

#include <string.h>

bool may_abort;
struct span unread_buffer;

// The text is left out: it goes through vsnprintf, into a buffer of its own size.
void error_format(struct error *error, enum error_code code, const char *format, ...)
{
    error->code = code;
}

// CBMC's own memcpy follows each octet, which takes too long. This one checks the bounds, and then
// lets the target hold anything, which covers what was really copied.
void *memcpy(void *to, const void *from, size_t size)
{
    char any;
    assert(__CPROVER_r_ok(from, size));
    assert(__CPROVER_w_ok(to, size));
    if (__CPROVER_same_object(to, unread_buffer.data))
        assert(lies_in(SPAN(to, size), unread_buffer));
    else if (size == 1)
        *(char *)to = any;
    else
        __CPROVER_havoc_slice(to, size);
    return to;
}
