// Who else has a port open. Only processes of the same user show, unless this one is root's.
#pragma once

struct holder {
    char name[48];  // of the program, with its pid; empty if none shows
    char twin[256]; // its device setting, if it is another worker of our own daemon
};

struct holder holder_find(const char *resolved_path);
