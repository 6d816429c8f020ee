// Looks at the machine's other processes, as far as /proc shows them.
#pragma once

#include <stdbool.h>

// `root` is "/", or a folder that stands for it.
bool process_is_running(const char *root, const char *name);
