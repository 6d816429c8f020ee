// AddKey, RemoveKey and ListKeys of org.nfcsec.Manager.
#pragma once

#include "daemon/bus/bus.h"
#include "daemon/keys/key-store.h"

void keys_start(const char *state_dir);
void keys_stop(void);
struct key_set keys_of(uid_t uid);

int keys_add(sd_bus_message *message, void *user, sd_bus_error *unused);
int keys_remove(sd_bus_message *message, void *user, sd_bus_error *unused);
int keys_list(sd_bus_message *message, void *user, sd_bus_error *unused);
