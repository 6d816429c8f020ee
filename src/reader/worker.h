// The reader worker: a child process that makes every libnfc call for one reader, because libnfc
// aborts on some input. It sees only what goes over the air, and holds no key.
#pragma once

// nfcsecd runs itself under this name to become a worker, so the two can never differ in version.
#define WORKER_NAME "nfcsec-reader"

// Serves the daemon on WORKER_FD. Without a device, it reports libnfc's device list and exits.
int worker_main(const char *device);
