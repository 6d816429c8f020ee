// Each test program defines its suite; main.c runs it.
#pragma once

#include <check.h>

Suite *test_suite(void);
