// The reader worker: makes every call to one reader, because libnfc aborts on some input. It sees
// only what goes over the air, and holds no key.
#include "reader/message.h"
#include "reader/stamp.h"
#include "worker/pcsc.h"
#include "worker/serve.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    if (argc < 2 || strcmp(argv[1], WORKER_STAMP) != 0) {
        fputs(WORKER_NAME ": only the nfcsecd of its own build (" WORKER_STAMP ") runs this\n",
              stderr);
        return WORKER_EXIT_MISMATCH;
    }
    close(WORKER_FD + 1); // the program's own file
    prctl(PR_SET_NAME, WORKER_NAME);
    if (argc == 2) {
        report_devices();
        return EXIT_SUCCESS;
    }
    bool served = strcmp(argv[2], DEVICE_PCSC) == 0 ? serve_pcsc() : serve_chip(argv[2]);
    // Without exit handlers, which may need what a confined process cannot do.
    _exit(served ? EXIT_SUCCESS : EXIT_FAILURE);
}
