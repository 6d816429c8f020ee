#include "pcsc/pcscd.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <net/if.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <unistd.h>

#define PCSCD "/usr/sbin/pcscd"
#define VPCD "/usr/lib/pcsc/drivers/serial/libifdvpcd.so"

enum {
    FIRST_PORT = 35963,
    COUNT_SHIFT = 16,
    ORDER_POWER_OFF = 0,
    ORDER_RESET = 2,
    ORDER_GET_ATR = 4,
};

const char *pcscd_reader_name = "Desk";
static struct process *pcscd;
static SCARDCONTEXT context;

static bool put_line(const char *path, const char *line)
{
    int fd = open(path, O_WRONLY | O_CLOEXEC);
    return fd >= 0 && (write(fd, line, strlen(line)) < 0) + close(fd) == 0;
}

static bool enter_user_namespace(void)
{
    const char *users = text("%u %u 1", geteuid(), geteuid());
    const char *groups = text("%u %u 1", getegid(), getegid());
    return unshare(CLONE_NEWUSER) == 0 && put_line("/proc/self/setgroups", "deny") &&
           put_line("/proc/self/uid_map", users) && put_line("/proc/self/gid_map", groups);
}

// The user namespace gave them, and the simulator could not reach the descriptors of such a test.
static void drop_capabilities(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};
    ck_assert_int_eq(syscall(SYS_capset, &header, none), 0);
}

bool pcscd_isolate(void)
{
    if (access(PCSCD, X_OK) < 0 || access(VPCD, R_OK) < 0) {
        puts("skipped: this needs pcscd and vsmartcard-vpcd");
        return false;
    }
    if ((geteuid() != 0 && !enter_user_namespace()) || unshare(CLONE_NEWNS | CLONE_NEWNET) < 0 ||
        mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) < 0) {
        puts("skipped: no namespaces can be made here");
        return false;
    }
    // The machine's own pcscd and USB readers stay out of reach.
    g_unsetenv("PCSCLITE_CSOCK_NAME");
    ck_assert_int_eq(mount("none", "/run", "tmpfs", 0, "mode=755"), 0);
    if (access("/dev/bus/usb", F_OK) == 0)
        ck_assert_int_eq(mount("none", "/dev/bus/usb", "tmpfs", 0, "mode=755"), 0);
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    ck_assert_int_eq(
        ioctl(fd, SIOCSIFFLAGS, &(struct ifreq){.ifr_name = "lo", .ifr_flags = IFF_UP}), 0);
    close(fd);
    if (geteuid() != 0)
        drop_capabilities();
    return true;
}

bool pcscd_knows_polkit(void)
{
    g_autofree char *help = NULL;
    process_run(ARGV(PCSCD, "--help"), NULL, &help);
    return strstr(help, "--disable-polkit");
}

void pcscd_kill(void)
{
    if (!pcscd)
        return;
    SCardReleaseContext(context);
    process_kill(g_steal_pointer(&pcscd));
    unlink("/run/pcscd/pcscd.comm");
    unlink("/run/pcscd/pcscd.pid");
}

static void kill_at_end(void *unused)
{
    pcscd_kill();
}

void pcscd_start(const char *system_bus)
{
    const char *folder = new_directory();
    write_file(text("%s/vpcd", folder),
               SPAN_TEXT(text("FRIENDLYNAME \"%s\"\nDEVICENAME /dev/null:%d\nLIBPATH " VPCD "\n",
                              pcscd_reader_name, FIRST_PORT)));
    pcscd =
        process_start(ARGV("sh", "-c", "exec \"$@\" >\"$0\" 2>&1",
                           text("%s/pcscd.log", new_directory()), PCSCD, "--foreground", "--config",
                           folder, !system_bus && pcscd_knows_polkit() ? "--disable-polkit" : NULL),
                      &(struct process_options){
                          .environment = ARGV(
                              system_bus ? text("DBUS_SYSTEM_BUS_ADDRESS=%s", system_bus) : NULL)});
    keep_with(NULL, kill_at_end);
    WAIT_UNTIL(SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &context) == SCARD_S_SUCCESS,
               "pcscd");
}

struct device *pcsc_device_start(const char *const *flags)
{
    struct device *device = device_new();
    write_file(device->config_path, SPAN_TEXT("device = pcsc\n"));
    device_run(device, flags);
    return device;
}

static bool answer(const struct virtual_card *card, struct span octets)
{
    uint16_t size = htons((uint16_t)octets.size);
    return send(card->socket, &size, sizeof size, MSG_NOSIGNAL | MSG_MORE) > 0 &&
           send(card->socket, octets.data, octets.size, MSG_NOSIGNAL) > 0;
}

static bool obey(struct virtual_card *card, struct span message)
{
    if (message.size == 1 && message.data[0] == ORDER_GET_ATR)
        return answer(card, card->atr);
    if (message.size == 1) {
        card->resets += message.data[0] == ORDER_RESET;
        card->power_cuts += message.data[0] == ORDER_POWER_OFF;
        if (card->passport)
            passport_reset(card->passport);
        return true;
    }
    card->longest_command = MAX(card->longest_command, (unsigned)message.size);
    if (++card->commands == card->leaves_at)
        return false;
    if (!card->passport)
        return answer(card, OCTETS(0x6a, 0x82));
    g_autoptr(GByteArray) response = g_byte_array_new();
    passport_process(card->passport, message, response);
    return answer(card, SPAN(response->data, response->len));
}

// vpcd sends a message in two parts, and the second waits until the first is acknowledged.
static bool receive(const struct virtual_card *card, void *buffer, size_t size)
{
    setsockopt(card->socket, IPPROTO_TCP, TCP_QUICKACK, &(int){1}, sizeof(int));
    return recv(card->socket, buffer, size, MSG_WAITALL) == (ssize_t)size;
}

static void *play_card(void *user)
{
    struct virtual_card *card = user;
    uint8_t message[UINT16_MAX];
    uint16_t size;
    while (receive(card, &size, sizeof size) && receive(card, message, ntohs(size)) &&
           obey(card, SPAN(message, ntohs(size))))
        continue;
    shutdown(card->socket, SHUT_RDWR);
    return NULL;
}

static const char *slot_name(unsigned slot)
{
    return text("%s 00 %02u", pcscd_reader_name, slot);
}

// The upper half counts the cards that came and went.
static DWORD slot_state(unsigned slot)
{
    SCARD_READERSTATE reader = {.szReader = slot_name(slot)};
    return SCardGetStatusChange(context, 0, &reader, 1) == SCARD_S_SUCCESS ? reader.dwEventState
                                                                           : SCARD_STATE_UNKNOWN;
}

// A slot is also called empty when a reset finds the card gone. But pcscd overlooks a card that is
// back before it has counted the departure.
static bool is_missed(const struct virtual_card *card)
{
    DWORD state = slot_state(card->slot);
    return state & SCARD_STATE_EMPTY && state >> COUNT_SHIFT != card->count_when_laid;
}

static void end_play(struct virtual_card *card)
{
    if (!card->thread)
        return;
    shutdown(card->socket, SHUT_RDWR);
    g_thread_join(g_steal_pointer(&card->thread));
    close(card->socket);
}

struct virtual_card *card_lay(struct virtual_card *card, unsigned slot)
{
    struct sockaddr_in vpcd = {.sin_family = AF_INET,
                               .sin_port = htons((uint16_t)(FIRST_PORT + slot)),
                               .sin_addr = {htonl(INADDR_LOOPBACK)}};
    end_play(card);
    card->slot = slot;
    card->socket = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    ck_assert_int_eq(connect(card->socket, (struct sockaddr *)&vpcd, sizeof vpcd), 0);
    card->thread = g_thread_new("card", play_card, card);
    WAIT_UNTIL(slot_state(slot) & SCARD_STATE_PRESENT, "pcscd to see the card");
    card->count_when_laid = slot_state(slot) >> COUNT_SHIFT;
    return card;
}

void card_lift(struct virtual_card *card)
{
    end_play(card);
    WAIT_UNTIL(is_missed(card), "pcscd to miss the card");
}

static void card_free(struct virtual_card *card)
{
    end_play(card);
    if (card->passport)
        passport_free(card->passport);
    g_free(card);
}

struct virtual_card *foreign_card_new(struct span atr)
{
    struct virtual_card *card = g_new0(struct virtual_card, 1);
    card->atr = SPAN(keep_with(g_memdup2(atr.data, atr.size), g_free), atr.size);
    return KEEP(card, card_free);
}

struct virtual_card *passport_card_new(const char *pace, const char *quirk)
{
    struct virtual_card *card = foreign_card_new(CONTACTLESS_ATR);
    struct error error;
    ck_assert(profile_parse(&card->profile, NULL, pace ? (char **)ARGV(pace) : NULL,
                            quirk ? (char **)ARGV(quirk) : NULL, &error));
    card->passport = passport_new(&card->profile, &error);
    ck_assert_ptr_nonnull(card->passport);
    card->trust_store = new_directory();
    write_file(text("%s/csca.pem", card->trust_store),
               SPAN_TEXT(card->passport->contents.csca_pem));
    return card;
}

LONG rival_connect(unsigned slot, DWORD sharing, SCARDHANDLE *handle)
{
    DWORD protocol;
    return SCardConnect(context, slot_name(slot), sharing, SCARD_PROTOCOL_T1, handle, &protocol);
}
