// A real daemon and the simulator's passport in real time, seen from a D-Bus client.
#include "base/cursor.h"
#include "bench/bare.h"
#include "document/document.h"

enum {
    FILE_SIZE = 20000,
    FILE_HEADER_SIZE = 4,
    READS = 5,
    BARE_READS = 3,
};

static const char *write_passport(void)
{
    const char *folder = new_directory();
    write_file(text("%s/DG1.bin", folder), SPAN_TEXT("\x61\x5b\x5f\x1f\x58" MRZ_LINE_1 MRZ_LINE_2));
    uint8_t octets[FILE_SIZE];
    struct writer dg2 = WRITER_ON(octets);
    writer_put(&dg2, OCTETS(0x75, 0x82));
    writer_uint(&dg2, 2, FILE_SIZE - FILE_HEADER_SIZE);
    writer_put(&dg2, pattern(FILE_SIZE - FILE_HEADER_SIZE, 1));
    write_file(text("%s/DG2.bin", folder), writer_span(&dg2));
    return folder;
}

START_TEST(passport)
{
    const char *folder = write_passport();
    struct span content = read_file(text("%s/DG2.bin", folder));
    struct desk desk = desk_start_without_daemon(1, text("--realtime --passport-dir %s", folder));
    desk_start_daemon(&desk, "auto");
    struct samples times = {0};
    struct speeds speeds = {0};
    while (times.count < repeats(READS)) {
        struct document document = open_document(desk, BY_CAN);
        double began = now_ms();
        struct span read = read_content(document, "DG2");
        samples_add(&times, now_ms() - began);
        ck_assert(same_octets(read, content));
        speeds = speeds_in_use(desk.sim);
        close_document(document);
    }
    device_stop(desk.device);

    struct comparison result = {.speeds = speeds, .daemon = samples_quantile(&times, 0.5)};
    result.bare_default = bare_card_time(LIBNFC_SPEEDS, folder, repeats(BARE_READS));
    result.bare_same = bare_card_time(speeds, folder, repeats(BARE_READS));
    report_comparison("20 kB from a passport", &result, (struct targets){.least_gain = 2.2});
}
END_TEST

void add_passport_cases(Suite *suite)
{
    ADD_TEST(suite, passport);
}
