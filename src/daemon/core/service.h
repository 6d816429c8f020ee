// What systemd is told. Without systemd the notifications do nothing.
#pragma once

// Also starts to feed the watchdog, if the unit has one.
void service_ready(void);
void service_reloading(void);
void service_stopping(void);
// The line that `systemctl status` shows.
void service_status(const char *text);
// Logs the error of a process that is about to exit; without systemd, on standard error.
void service_last_words(const char *text);
