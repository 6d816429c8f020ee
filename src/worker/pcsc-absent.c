// Takes the place of pcsc.c in a build without libpcsclite.
#include "worker/orders.h"
#include "worker/pcsc.h"

bool serve_pcsc(void)
{
    struct problem problem;
    PROBLEM_SET(&problem, PROBLEM_UNSUPPORTED,
                "this nfcsecd was built without PC/SC; install libpcsclite-dev, and build it with "
                "-Dpcsc=enabled");
    tell_problem(&problem);
    return false;
}
