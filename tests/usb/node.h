// The file that stands for a USB device: its descriptors, and behind them what the tests and the
// preloaded usbfs.c tell each other. Whoever holds an flock on it has claimed the device.
#pragma once

#include <stdint.h>

enum {
    NODE_OFFSET = 512,
    NODE_MAGIC = 0x75736266,
};

enum model {
    MODEL_ACR122U,
    MODEL_SCL3711,
    MODEL_KEYBOARD,
};

struct node {
    uint32_t magic;
    enum model model;
    char chip[64]; // the simulator's pty

    unsigned unplugged;
    unsigned activation_ms; // what a card needs to be activated
    unsigned patience_ms;   // after which an ACR122U gives up a command
    unsigned late_answers;  // so many commands are still answered after the host has given up
    unsigned cuts_silently; // an ACR122U's long answer; otherwise its length overflows

    unsigned resets, claims, configurations, polls;
    unsigned listens, shortest_listen_ms, longest_listen_ms; // those in which nobody came
    unsigned corrupted;                                      // a PN533's descriptors
};
