// What systemd is told. Without systemd these do nothing.
#pragma once

// Also starts to feed the watchdog, if the unit has one.
void service_ready(void);
void service_reloading(void);
void service_stopping(void);
// The line that `systemctl status` shows.
void service_status(const char *text);
