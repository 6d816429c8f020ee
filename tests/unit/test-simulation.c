// Seeded runs of two entities, on a clean link and on one where frames are changed or cut.
// SIMULATION_SEED and SIMULATION_RUNS choose other runs.
#include "unit/simulation.h"

enum {
    RUNS = 30,
    FRAMES_A_RUN = 1500,
    FRAMES_TO_REST = 5000, // several times what full queues and all time limits need
    POLL_US = 250000,
    FRAME_US = 30000,
};

static bool fill_from_dice(void *dice, uint8_t *octets, size_t size)
{
    for (size_t i = 0; i < size; i++)
        octets[i] = (uint8_t)g_rand_int(dice);
    return true;
}

static void touch(struct simulation *simulation)
{
    struct general_bytes announced[2] = {{.nfcid3 = {1}}, {.nfcid3 = {2}}};
    for (size_t i = 0; i < 2; i++)
        announced[i].max_frame =
            (uint8_t)(FRAME_MIN +
                      (one_in(simulation, 8) ? 0 : below(simulation, FRAME_MAX - FRAME_MIN + 1)));
    for (size_t i = 0; i < 2; i++) {
        struct user *user = &simulation->users[i];
        *user = (struct user){.simulation = simulation, .peer = &simulation->users[1 - i]};
        user_arrive(user, &announced[i], &announced[1 - i]);
    }
}

static void part(struct simulation *simulation)
{
    user_leave(&simulation->users[0]);
    user_leave(&simulation->users[1]);
}

// Returns how many of the next frames lose their piece too: a suppressed message goes unnoticed
// only if the other side's is suppressed as well.
static unsigned meddle(struct simulation *simulation, struct writer *frame)
{
    size_t size = frame->size;
    switch (below(simulation, 5)) {
    case 0:
        frame->size = below(simulation, (unsigned)size);
        return 0;
    case 1:
        frame->size = 1;
        return below(simulation, 3);
    case 2: // in the headers
        size = MIN(size, 1 + ENC_HEADER_SIZE);
        G_GNUC_FALLTHROUGH;
    default:
        frame->data[below(simulation, (unsigned)size)] ^= (uint8_t)(1 << below(simulation, 8));
        return 0;
    }
}

// No run is long enough to use up the sequence numbers by itself.
static void skip_to_last_sns(struct simulation *simulation)
{
    struct entity *a = simulation->users[0].entity, *b = simulation->users[1].entity;
    struct service_run *first = &a->machine.run, *second = &b->machine.run;
    if (first->state == STATE_CONFIRMED_SCH && second->state == STATE_CONFIRMED_SCH &&
        first->snv == second->snv && !link_mid_pdu(&a->link) && !link_mid_pdu(&b->link))
        first->snv = second->snv = MAX(first->snv, SN_MAX - below(simulation, 6) - 1);
}

// `suppressions` is NULL while the air is left alone.
static void pass_frame(struct simulation *simulation, unsigned *suppressions)
{
    struct user *from = &simulation->users[simulation->frames++ % 2];
    bool urgent = entity_has_news(from->entity);
    simulation->now += below(simulation, urgent ? FRAME_US : POLL_US);
    uint8_t octets[FRAME_MAX];
    struct writer frame = WRITER_ON(octets);
    entity_make_frame(from->entity, simulation->now, &frame);
    machine_work_ahead(&from->entity->machine);
    require_no_key_in_idle(from);
    listen_to(from, writer_span(&frame));

    if (suppressions && *suppressions > 0) {
        frame.size = 1;
        --*suppressions;
    } else if (suppressions && one_in(simulation, frame.size > 1 ? 20 : 200)) {
        *suppressions = meddle(simulation, &frame);
    }
    struct error error;
    if (entity_receive(from->peer->entity, writer_span(&frame), simulation->now, &error)) {
        require_no_key_in_idle(from->peer);
        return;
    }
    REQUIRE(simulation, simulation->meddled, error.text);
    part(simulation);
    touch(simulation);
}

static bool is_at_rest(const struct user *user)
{
    const struct machine *machine = &user->entity->machine;
    bool settled = machine->run.state >= STATE_CONFIRMED_SSE ||
                   (machine_can_invoke(machine) && !user->invokes);
    return settled && user->queued.length == 0 && !user->terminates &&
           !entity_has_news(user->entity);
}

// Once the users only read, all that they have asked for must come to an end.
static void come_to_rest(struct simulation *simulation)
{
    struct user *a = &simulation->users[0], *b = &simulation->users[1];
    for (unsigned count = 0; !is_at_rest(a) || !is_at_rest(b); count++) {
        REQUIRE(simulation, count < FRAMES_TO_REST, "the peers are in a deadlock");
        a->unread = b->unread = 0;
        pass_frame(simulation, NULL);
    }
    REQUIRE(simulation,
            simulation->meddled || (a->entity->machine.run.state == b->entity->machine.run.state &&
                                    memcmp(&a->keys, &b->keys, sizeof a->keys) == 0),
            "the peers disagree about their service");
}

static void run(unsigned seed, bool meddled, struct tally *tally)
{
    g_autoptr(GRand) dice = g_rand_new_with_seed(seed);
    g_autoptr(GHashTable) used = g_hash_table_new_full(g_int64_hash, g_int64_equal, g_free, NULL);
    struct simulation simulation = {
        .seed = seed,
        .meddled = meddled,
        .dice = dice,
        .random = {.fill = fill_from_dice, .context = dice},
        .now = g_rand_int(dice),
        .used = used,
        .tally = tally,
    };
    touch(&simulation);
    unsigned suppressions = 0;
    while (simulation.frames < FRAMES_A_RUN) {
        user_act(&simulation.users[0]);
        user_act(&simulation.users[1]);
        if (one_in(&simulation, 300))
            skip_to_last_sns(&simulation);
        pass_frame(&simulation, meddled ? &suppressions : NULL);
        if (one_in(&simulation, 300))
            come_to_rest(&simulation);
    }
    come_to_rest(&simulation);
    part(&simulation);
}

static unsigned setting(const char *name, unsigned otherwise)
{
    const char *text = g_getenv(name);
    guint64 number = otherwise;
    ck_assert_msg(!text || g_ascii_string_to_unsigned(text, 10, 1, INT_MAX, &number, NULL),
                  "%s must be a number above 0", name);
    return (unsigned)number;
}

static void run_all(bool meddled)
{
    struct tally tally = {0};
    unsigned first = setting("SIMULATION_SEED", 1), runs = setting("SIMULATION_RUNS", RUNS);
    for (unsigned i = 0; i < runs; i++)
        run(first + i, meddled, &tally);
    g_printerr("%u messages delivered (%u out of step), %u dropped; %u BUSY frames; %u failures\n",
               tally.delivered, tally.out_of_step, tally.dropped_messages, tally.busy_frames,
               tally.failed_services);
    if (runs < RUNS)
        return;
    ck_assert(tally.delivered > 10 * runs && tally.busy_frames > 0 && tally.dropped_messages > 0);
    ck_assert(meddled == (tally.failed_services > 0));
}

START_TEST(honest_peers_never_fail_or_deadlock)
{
    run_all(false);
}
END_TEST

START_TEST(changed_and_cut_frames_deliver_nothing_wrong)
{
    run_all(true);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("simulation");
    TCase *tests = unit_case(suite);
    tcase_add_test(tests, honest_peers_never_fail_or_deadlock);
    tcase_add_test(tests, changed_and_cut_frames_deliver_nothing_wrong);
    return suite;
}
