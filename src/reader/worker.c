#include "reader/worker.h"

#include "reader/card.h"
#include "reader/dep.h"

#include <errno.h>
#include <glib.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

enum {
    SCAN_MAX = 32,
    PRESENCE_PAUSE_MS = 500,
};

static volatile sig_atomic_t stopping;

static void on_sigterm(int number)
{
    int saved = errno;
    stopping = true;
    chip_interrupt();
    errno = saved;
}

static void tell(enum message_type type, struct span body)
{
    if (!message_send(WORKER_FD, type, body))
        stopping = true;
}

static void tell_text(enum message_type type, const char *text)
{
    tell(type, SPAN(text, MIN(strlen(text), MESSAGE_BODY_MAX)));
}

static void tell_problem(const struct problem *problem)
{
    uint8_t octets[PROBLEM_BODY_MAX];
    struct writer body = WRITER_ON(octets);
    problem_write(problem, &body);
    tell(MESSAGE_FAILED, writer_span(&body));
}

static bool await_order(struct message *order)
{
    int result = -EINTR;
    while (result == -EINTR && !stopping)
        result = message_receive(WORKER_FD, order);
    if (result <= 0)
        stopping = true;
    return !stopping;
}

// Each frame is passed on in the turn that the daemon made it for. None is made here or held over.
static enum outcome relay_frames(struct chip *chip, bool initiator)
{
    uint8_t buffer[CHIP_BUFFER_SIZE];
    struct writer received = WRITER_ON(buffer);
    struct message order;
    enum outcome outcome = OUTCOME_DONE;
    while (outcome == OUTCOME_DONE) {
        if (!initiator) {
            outcome = dep_target_receive(chip, &received);
            if (outcome != OUTCOME_DONE)
                break;
            tell(MESSAGE_FRAME, writer_span(&received));
        }
        if (!await_order(&order) || order.type != MESSAGE_FRAME) {
            dep_release(chip, initiator);
            return OUTCOME_NO_PEER;
        }
        outcome = initiator ? dep_initiator_exchange(chip, order.body, &received)
                            : dep_target_send(chip, order.body);
        if (initiator && outcome == OUTCOME_DONE)
            tell(MESSAGE_FRAME, writer_span(&received));
    }
    return outcome;
}

// Looks for a peer in one role, and serves the link if one forms. The field is off afterwards, or
// two readers would jam each other.
static enum outcome try_role(struct chip *chip, const struct search *search, bool initiator)
{
    uint8_t buffer[CHIP_BUFFER_SIZE];
    struct writer general_bytes = WRITER_ON(buffer);
    enum outcome outcome = (initiator ? dep_poll : dep_listen)(chip, search, &general_bytes);
    if (outcome == OUTCOME_DONE) {
        tell(initiator ? MESSAGE_INITIATOR : MESSAGE_TARGET, writer_span(&general_bytes));
        if (relay_frames(chip, initiator) == OUTCOME_BROKEN)
            return OUTCOME_BROKEN;
        tell(MESSAGE_UNLINKED, SPAN_EMPTY);
    }
    return outcome == OUTCOME_BROKEN || !chip_settle(chip) ? OUTCOME_BROKEN : outcome;
}

static enum outcome obey_for_card(struct chip *chip)
{
    static uint8_t buffer[MESSAGE_BODY_MAX];
    struct writer response = WRITER_ON(buffer);
    struct message order;
    if (!await_order(&order) || (order.type != MESSAGE_APDU && order.type != MESSAGE_CARD))
        return OUTCOME_NO_PEER;
    enum outcome outcome =
        order.type == MESSAGE_APDU ? card_transmit(chip, order.body, &response) : card_reset(chip);
    if (outcome == OUTCOME_DONE)
        tell(order.type, writer_span(&response));
    return outcome;
}

// Looks for a card, and serves it until it is released or gone. Dropping the field resets it.
static enum outcome try_card(struct chip *chip)
{
    enum outcome outcome = card_poll(chip);
    bool found = outcome == OUTCOME_DONE;
    if (found)
        tell(MESSAGE_CARD, SPAN_EMPTY);
    while (outcome == OUTCOME_DONE) {
        struct pollfd daemon = {.fd = WORKER_FD, .events = POLLIN};
        bool quiet = !stopping && poll(&daemon, 1, PRESENCE_PAUSE_MS) == 0;
        outcome = quiet ? card_check_presence(chip) : obey_for_card(chip);
    }
    if (outcome == OUTCOME_BROKEN || !chip_settle(chip))
        return OUTCOME_BROKEN;
    if (found)
        tell(MESSAGE_UNLINKED, SPAN_EMPTY);
    return found ? OUTCOME_DONE : OUTCOME_NO_PEER;
}

static bool search_once(struct chip *chip, const struct search *search)
{
    enum outcome outcome = search->cards ? try_card(chip) : OUTCOME_NO_PEER;
    if (search->poll_kbit > 0 && outcome == OUTCOME_NO_PEER)
        outcome = try_role(chip, search, true);
    if (search->listen_ms > 0 && outcome == OUTCOME_NO_PEER && !stopping)
        outcome = try_role(chip, search, false);
    if (outcome == OUTCOME_NO_PEER)
        tell(MESSAGE_NOBODY, SPAN_EMPTY);
    return outcome != OUTCOME_BROKEN;
}

static bool serve(struct chip *chip, struct problem *problem)
{
    struct message order;
    struct search search;
    tell_text(MESSAGE_READY, nfc_device_get_name(chip->device));
    while (await_order(&order)) {
        // Any other order was for a card that had just been taken away.
        if (order.type != MESSAGE_SEARCH)
            continue;
        if (!search_read(order.body, &search))
            return PROBLEM(problem, PROBLEM_WORKER,
                           "the reader worker got a wrong order; report this");
        if (!search_once(chip, &search)) {
            chip_explain_failure(chip, problem);
            return false;
        }
    }
    return true;
}

static void report_devices(void)
{
    static nfc_connstring devices[SCAN_MAX];
    struct problem problem;
    size_t count = chip_scan(devices, SCAN_MAX, &problem);
    for (size_t i = 0; i < count; i++)
        tell_text(MESSAGE_DEVICE, devices[i]);
    if (count == 0)
        tell_problem(&problem);
}

int worker_main(const char *device)
{
    // A PN532 that is left in target mode may stay mute, so every way out but SIGKILL closes it.
    // Signals from a terminal are the daemon's to act on.
    sigaction(SIGTERM, &(struct sigaction){.sa_handler = on_sigterm}, NULL);
    signal(SIGINT, SIG_IGN);
    signal(SIGHUP, SIG_IGN);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    prctl(PR_SET_NAME, WORKER_NAME);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);

    if (!device) {
        report_devices();
        return EXIT_SUCCESS;
    }
    struct chip chip;
    struct problem problem;
    bool served = chip_open(&chip, device, &problem) && serve(&chip, &problem);
    if (!served)
        tell_problem(&problem);
    chip_close(&chip);
    return served ? EXIT_SUCCESS : EXIT_FAILURE;
}
