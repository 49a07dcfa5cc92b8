/* The deterministic simulation. The daemon's own policy, scheduler, jobs, store and reload run here in one
 * thread on a virtual clock, against the chip models of lib/sim. Only daemon/os is replaced.
 *
 *   machine.c    the clock, the event loop and the workers
 *   disk.c       the state folder
 *   wiring.c     buses and lines
 *   configs.c    the configs and profiles
 *   history.c    the random events
 *   requests.c   those of them that are requests
 *   scenes.c     those that take several steps
 *   rules.c      what must hold throughout */
#pragma once

#include <stdio.h>

#include "daemon/board/reload.h"
#include "support/prng.h"

#define MS INT64_C(1000)

enum {
    PLACES = 6,
    BUSES = 2,
    SOURCE_OWN = -1,  /* a temperature comes from the chip itself, */
    SOURCE_FILE = -2, /* from the sensor file, or else from the place with that index */
    SOURCE_NONE = -3,
    TRIP_C = 100,
    MAX_POSSIBLE = 16,
};

/* What a config says about one place. */
struct entry {
    bool is_present;
    char name;
    int profile; /* an index, or -1 for a watched chip */
    int spelling;
    int source;
    int poll_ms;
    double limit_ma; /* INFINITY if there is none */
    bool off_on_exit, off_on_reset, has_enable, has_inhibit;
};

/* A ban on light that only `on` lifts. */
struct ban {
    const char *cause; /* NULL if there is none */
    int64_t since_us;
    uint64_t serial;
    bool is_saved;        /* it must outlast a crash */
    bool has_been_obeyed; /* the chip has been dark since */
};

/* One chip on the board, and what an observer knows of it without asking the daemon. */
struct place {
    const char *model;
    int bus;
    uint8_t address;
    struct sim_chip *chip;
    int64_t chip_us;
    struct entry entry; /* under the config that is in force */

    /* Conditions. */
    bool is_hot, is_sensor_dead, has_no_edges, is_unplugged, is_enabled;
    int64_t fails_until_us;
    uint32_t writes_until_failure; /* 0 for no such failure */
    int64_t disturbed_us;          /* until when a fault kept the daemon from the chip, or changed it */
    int64_t unsafe_since_us, hot_since_us; /* of its temperature, as its source could tell it; or NEVER_US */
    int64_t configured_us, edgeless_us, edges_ended_us, poked_us, misread_us, stale_alarm_us;

    /* What the rules have noted. */
    struct sim_glance seen;
    struct ban ban;
    int64_t excess_since_us, lit_since_us, off_at_us, left_us, fade_ends_us;
    bool has_stray; /* the register of the latest stray write still holds its value */
    uint8_t stray_reg, stray_value;
    int64_t stray_seen_us;
    bool is_known_lit; /* the daemon has had time to see it lit */
    bool may_derate;
    char former_name;
    bool name_has_moved;
    uint64_t lifting_serial; /* of the ban that an `on` under way may lift */
    const void *last_on;     /* only the latest `on` decides when the light goes off by itself */
    unsigned pending_ons, pending_changes;
    double possible_ma[MAX_POSSIBLE]; /* what the first output may be set to; none if that is not known */
    size_t possible_count;
    uint64_t epoch; /* rises whenever that is forgotten */
};

struct wire {
    int64_t slow_until_us, stuck_until_us;
};

struct world {
    uint64_t seed;
    struct prng prng;
    bool is_verbose;
    int64_t now_us;
    uint64_t events, transfers, crashes, reloads;
    char folder[64];
    char config_path[96];

    struct place places[PLACES];
    struct wire wires[BUSES];
    struct {
        bool is_hot, is_missing;
        int64_t blocks_until_us;
    } file;
    struct {
        bool is_active;
        uint64_t edges;
        int64_t since_us;
    } inhibit;
    int64_t disk_slow_until_us;
    uint32_t transfers_until_crash; /* 0 for no such crash */
    struct place *crashes_as_it_darkens;
    bool is_in_scene;

    struct devices *devices; /* NULL while the daemon is down */
    struct reloads *reloader;
    int64_t started_us;
    bool has_crashed;
    unsigned pending_requests;
    struct entry next_entries[PLACES]; /* what the config file says */
};

extern struct world world;

static inline unsigned any(unsigned count)
{
    return prng_below(&world.prng, count);
}

void say(const char *format, ...) PRINTF_LIKE(1, 2);
_Noreturn void fail(const struct place *place, const char *format, ...) PRINTF_LIKE(2, 3);

/* machine.c */
void machine_boot(void);                   /* a process starts, and all that the last one had is gone */
void machine_run_until(int64_t time_us);   /* it returns early at a crash */
void machine_block_until(int64_t time_us); /* inside a task: a call that takes time */
void machine_crash(void);                  /* inside a task */
void machine_pause(int64_t duration_us);   /* the process stands still */

/* wiring.c */
void wiring_build(void);
void wiring_boot(void);
void wiring_move_inhibit(bool active);
void place_control(struct place *place, const char *key, const char *value);
void place_fail(struct place *place, int64_t duration_us);
void place_look(struct place *place, struct sim_glance *ret_glance);

/* configs.c */
void configs_write_profiles(void);
void configs_invent(struct entry *entries);
void configs_edit(struct entry *entries);
void configs_drop_invalid_keys(struct entry *entries);
void configs_write(const struct entry *entries);
void configs_remove(void);
const char *first_output(const struct place *place);
double profile_ma(const struct place *place, int profile);
bool profile_derates(const struct place *place, int profile);
bool is_light(const struct place *place);
bool is_projector(const struct place *place);

/* rules.c */
void rules_check(struct place *place, bool after_transfer);
void rules_check_all(void);
void rules_disturb(struct place *place, int64_t until_us);
void rules_ban(struct place *place, const char *cause);
void rules_take_config(const struct entry *entries);
void rules_take_end_of_daemon(bool is_clean);
void rules_allow_ma(struct place *place, double ma);
void rules_forget_ma(struct place *place);
void rules_check_lowered(struct place *place, double ma);

/* history.c */
void history_run(uint64_t events);
void pass_time(int64_t duration_us); /* it returns early at a crash */
void restart_daemon(bool is_clean);

/* requests.c */
void request_on(struct place *place, uint32_t fade_ms, uint32_t for_ms);
void request_revert(struct place *place);
void request_reload(void);
void event_set(struct place *place);
void event_adjust(struct place *place);
void event_apply(struct place *place);
void event_off(struct place *place);
void event_on(struct place *place);
void event_long_job(struct place *place);
void event_reload(struct place *unused);

/* scenes.c */
void event_scene(struct place *place);
