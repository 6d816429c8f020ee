// Which readers there are: those that the configuration names, or else those that libnfc finds.
#pragma once

#include "daemon/core/config.h"
#include "daemon/readers/reader.h"

// `user` will run each reader.
void readers_start(const struct reader_user *user);
// `config` must last until the next call. A reader that it drops keeps its link to the end.
void readers_configure(const struct config *config);
const struct config *readers_config(void);
// Whether each reader has been tried once, so that what the bus shows of them is true.
bool readers_settled(void);

void readers_stop(const struct error *reason);
bool readers_stopped(void);

MUST_USE bool readers_check_exists(const char *path, struct error *error);
// These are about the reader at `path`, or about any if that is NULL.
MUST_USE bool readers_check_usable(const char *path, struct error *error);
// Fails if there are only PC/SC readers, so that waiting for a peer is in vain.
MUST_USE bool readers_check_may_link(const char *path, struct error *error);
// Fails also if none that could link is usable now.
MUST_USE bool readers_check_can_link(const char *path, struct error *error);
bool readers_have_peer(const char *path);
// Likewise: whether it is an ACR122U that has not been told to be a target.
bool readers_seldom_listen(const char *path);
unsigned readers_count_usable(void);
