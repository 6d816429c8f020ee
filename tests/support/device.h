// A device: one nfcsecd with its own bus, state directory, empty configuration file and log. At the
// test's end the daemon must stop cleanly on SIGTERM, with no sanitizer's report in its log.
#pragma once

#include "support/bus.h"
#include "support/sim.h"

struct device {
    const char *address;
    const char *state_directory;
    const char *config_path;
    const char *log_path;
    uid_t uid; // the daemon's; a test that is running_as_root may change it before device_run
    const char *const *wrapper; // NULL, or a command that ends by executing its further arguments
    struct process *process;
    struct client *client;
};

// The programs in the build tree.
extern const char daemon_program[], worker_program[];

// sim_start, kept until the test's end. Call it first, so that it outlives the daemons.
struct sim *field_new(unsigned readers, const char *const *flags);

// The daemon is not yet running.
struct device *device_new(void);
struct device *device_new_on(const char *address);
// Starts the daemon with these further flags, and waits until it is on the bus.
void device_run(struct device *device, const char *const *flags);
// For a daemon that must refuse to start. Returns its exit status.
int device_run_to_end(struct device *device, const char *const *flags);
void device_stop(struct device *device);
// device_new and device_run, on one reader. `flags` may be NULL.
struct device *device_start(struct sim *sim, unsigned reader, const char *role,
                            const char *const *flags);
// A device with no usable reader.
struct device *device_start_alone(void);

const char *device_log(const struct device *device);
// Waits until the log contains the text.
void device_await_log(const struct device *device, const char *part);
// The path of the first Reader.
const char *device_reader(const struct device *device);
// The daemon's only child.
pid_t device_worker(const struct device *device);
// Only root may list the daemon's descriptors, but since Linux 6.2 the folder's size counts them.
// Gives 0 if neither works.
unsigned count_descriptors(pid_t pid);

// Two devices in one field.
struct pair {
    struct sim *sim;
    struct device *a; // on reader 1
    struct device *b; // on reader 2
};

// `a` is the initiator and `b` the target.
struct pair pair_start(void);
// `flags` go to both daemons, and may be NULL.
struct pair pair_start_with(const char *role_a, const char *role_b, const char *const *flags);
