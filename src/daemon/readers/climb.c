#include "daemon/readers/climb.h"

#include "daemon/core/background.h"

#define STEP_DEADLINE SECONDS(15)
#define FALLS_REMEMBERED SECONDS(600)

enum {
    FALLS_MAX = 3
};

static void finish(struct climb *climb)
{
    climb->stage = CLIMB_OVER;
    climb->done(climb->user);
}

static void write_note(void *user)
{
    struct climb *climb = user;
    climb->noted = speed_note_write(climb->note_path, climb->note);
}

static void on_cleared(void *climb)
{
    finish(climb);
}

// An older note against a speed that was not reached now must not get lost.
static void clear_note(struct climb *climb)
{
    climb->stage = CLIMB_CLEARING;
    climb->note = climb->standing.baud > climb->baud ? climb->standing : (struct speed_note){0};
    background_run(write_note, on_cleared, climb);
}

static void warn(struct climb *climb, const char *cause, const char *remedy)
{
    struct error warning;
    error_format(&warning, ERROR_FAILED, "the serial line stays at %u baud, because %s; %s",
                 climb->baud, cause, remedy);
    log_problem(climb->log, &warning);
}

static void on_noted(void *user)
{
    struct climb *climb = user;
    bool unsafe = !climb->noted && climb->setting == BAUD_AUTO;
    if (unsafe)
        warn(climb, "a failure at a higher speed could not be noted",
             "make the state folder writable, or set serial-speed to a number");
    if (unsafe || climb->given_up) {
        clear_note(climb);
        return;
    }
    uint8_t octets[4];
    struct writer body = WRITER_ON(octets);
    writer_uint(&body, sizeof octets, climb->note.baud);
    climb->stage = CLIMB_STEPPING;
    child_send(climb->worker, MESSAGE_STEP, writer_span(&body));
    child_expect(climb->worker, STEP_DEADLINE);
}

static void note_next_step(struct climb *climb)
{
    climb->stage = CLIMB_NOTING;
    climb->note = (struct speed_note){2 * climb->baud, climb->setting};
    background_run(write_note, on_noted, climb);
}

static void warn_of_note(struct climb *climb, uint32_t baud)
{
    g_autofree char *cause = g_strdup_printf("this port has failed at %u", baud);
    g_autofree char *remedy = g_strdup_printf("with another adapter, remove %s", climb->note_path);
    warn(climb, cause, remedy);
}

static bool on_step(struct climb *climb, struct span body)
{
    if (climb->stage != CLIMB_STEPPING || body.size != 1 || body.data[0] > STEP_FAILED)
        return false;
    if (body.data[0] == STEP_FAILED) {
        climb->cap = climb->baud;
        climb->fallbacks++;
        warn_of_note(climb, climb->note.baud);
        finish(climb);
        return true;
    }
    if (body.data[0] == STEP_PASSED)
        climb->baud = climb->note.baud;
    if (body.data[0] == STEP_PASSED && climb->baud < climb->goal && !climb->given_up)
        note_next_step(climb);
    else
        clear_note(climb);
    return true;
}

bool climb_on_message(struct climb *climb, const struct message *message)
{
    if (message->type == MESSAGE_STEP)
        return on_step(climb, message->body);
    struct cursor body = cursor_over(message->body);
    child_expect(climb->worker, STEP_DEADLINE);
    return message->type == MESSAGE_LINE && climb->baud == 0 &&
           cursor_uint(&body, 4, &climb->baud) && cursor_uint(&body, 4, &climb->safe_baud) &&
           climb->baud > 0;
}

// A reader that was unplugged also ends on garbage, but does not open again at once.
static void count_fall(struct climb *climb)
{
    uint32_t baud = climb->fell_at;
    climb->fell_at = 0;
    if (baud <= BAUD_AT_POWER_ON)
        return;
    if (climb->falls == 0 || loop_now() - climb->first_fall > FALLS_REMEMBERED) {
        climb->falls = 0;
        climb->first_fall = loop_now();
    }
    if (++climb->falls < FALLS_MAX)
        return;
    climb->falls = 0;
    climb->cap = baud / 2;
    climb->fallbacks++;
    log_news(climb->log, "the serial line keeps garbling, so its speed is halved");
}

void climb_start(struct climb *climb, const struct config *config)
{
    if (climb->setting != config->serial_speed)
        climb->cap = 0;
    climb->setting = config->serial_speed;
    climb->given_up = false;
    count_fall(climb);
    climb->goal =
        climb->setting == BAUD_AUTO ? MIN(climb->safe_baud, BAUD_BY_DEFAULT) : climb->setting;
    if (climb->cap > 0)
        climb->goal = MIN(climb->goal, climb->cap);
    if (climb->baud != BAUD_AT_POWER_ON || climb->safe_baud == 0 || climb->goal <= climb->baud) {
        finish(climb);
        return;
    }
    g_free(climb->note_path);
    climb->note_path = speed_note_path(config->state_dir, climb->device);
    climb->standing = speed_note_read(climb->note_path);
    // Only a newly set number asks for another try.
    if (climb->standing.baud > 0 &&
        (climb->setting == BAUD_AUTO || climb->setting == climb->standing.setting))
        climb->goal = MIN(climb->goal, climb->standing.baud / 2);
    if (climb->goal > climb->baud) {
        note_next_step(climb);
        return;
    }
    warn_of_note(climb, climb->standing.baud);
    finish(climb);
}

void climb_give_up(struct climb *climb)
{
    climb->given_up = true;
}

void climb_on_worker_failed(struct climb *climb, const struct problem *problem)
{
    climb->fell_at = climb_is_over(climb) && problem->kind == PROBLEM_MISSING ? climb->baud : 0;
    climb->given_up = true;
    if (climb->stage != CLIMB_STEPPING)
        return;
    // The note stays. This also holds if it could not be written.
    climb->cap = climb->baud;
    climb->fallbacks++;
    finish(climb);
}

void climb_clear(struct climb *climb)
{
    g_clear_pointer(&climb->note_path, g_free);
}
