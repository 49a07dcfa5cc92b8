#include "daemon/policy/wanted.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "core/evidence.h"

/* An intent is nearly all zeros. It is packed as one bit for each of its words, and then the words that are
 * not zero. */
enum {
    WORD_SIZE = sizeof(uint64_t),
    WORDS = sizeof(struct intent) / WORD_SIZE,
    MAP_WORDS = (WORDS + 63) / 64,
};

static_assert(sizeof(struct intent) % WORD_SIZE == 0, "an intent is a whole number of words");

static size_t pack(const struct intent *intent, uint64_t *ret_packed)
{
    size_t count = MAP_WORDS;

    memset(ret_packed, 0, (size_t)MAP_WORDS * WORD_SIZE);
    for (size_t i = 0; i < WORDS; i++) {
        uint64_t word;

        memcpy(&word, (const char *)intent + i * WORD_SIZE, WORD_SIZE);
        if (word) {
            ret_packed[i / 64] |= UINT64_C(1) << i % 64;
            ret_packed[count++] = word;
        }
    }
    return count;
}

void wanted_intent(const struct wanted *wanted, struct intent *ret_intent)
{
    const uint64_t *next = &wanted->packed[MAP_WORDS];

    memset(ret_intent, 0, sizeof(*ret_intent));
    for (size_t i = 0; i < MAP_WORDS; i++)
        for (uint64_t bits = wanted->packed[i]; bits; bits &= bits - 1)
            memcpy((char *)ret_intent + (i * 64 + (size_t)__builtin_ctzll(bits)) * WORD_SIZE, next++,
                   WORD_SIZE);
}

struct wanted *wanted_create(const struct intent *intent, const struct board *board, struct report *report)
{
    uint64_t packed[MAP_WORDS + WORDS];
    const size_t size = pack(intent, packed) * WORD_SIZE;
    struct wanted *wanted = xcalloc(1, sizeof(*wanted) + size);

    if (intent_compile(intent, board, &wanted->target, report) < 0) {
        free(wanted);
        return NULL;
    }
    memcpy(wanted->packed, packed, size);
    wanted->packed_size = size;
    wanted->references = 1;
    wanted->base = intent->base;
    copy_text(wanted->name, sizeof(wanted->name), intent->name);
    wanted->found_is_old = intent->found_is_old;
    wanted->input_by_user =
        intent->overrides.present[intent->overrides.chip->input_setting] && !intent->input_by_failover;
    wanted->has_overrides =
        settings_count(&intent->overrides) > 0 || raw_registers_any(&intent->raw_overrides);
    wanted->broken = intent->broken.kind != ERROR_NONE ? xstrdup(intent->broken.message) : NULL;
    if (intent->base == BASE_FOUND) {
        struct regs regs;

        image_merge(&wanted->target.image, &intent->found, &regs);
        wanted->exceeds_limit = chip_exceeds_limit(intent->overrides.chip, &regs, board, NULL);
    }
    return wanted;
}

struct wanted *wanted_from_registers(const struct wanted *old, const struct regs *found, bool found_is_old,
                                     const struct board *board)
{
    struct intent intent;

    wanted_intent(old, &intent);
    intent_take_found(&intent, found);
    intent.found_is_old = found_is_old;
    return wanted_create(&intent, board, NULL);
}

struct wanted *wanted_ref(struct wanted *wanted)
{
    wanted->references++;
    return wanted;
}

void wanted_unref(struct wanted *wanted)
{
    if (!wanted || --wanted->references > 0)
        return;
    free(wanted->broken);
    free(wanted);
}

bool wanted_is_managed(const struct wanted *wanted)
{
    return wanted->base != BASE_NONE && !wanted->broken && !wanted->found_is_old;
}

static bool same_settings(const struct settings *a, const struct settings *b)
{
    for (size_t i = 0; i < a->chip->setting_count; i++)
        if (!settings_same(a, b, i))
            return false;
    return true;
}

bool wanted_has_same_intent(const struct wanted *a, const struct wanted *b)
{
    return a->packed_size == b->packed_size && memcmp(a->packed, b->packed, a->packed_size) == 0;
}

bool wanted_is_copy(const struct wanted *a, const struct wanted *b)
{
    /* One intent can compile differently under different limits. */
    return wanted_has_same_intent(a, b) && a->exceeds_limit == b->exceeds_limit &&
           same_settings(&a->target.settings, &b->target.settings) &&
           memcmp(&a->target.image, &b->target.image, sizeof(a->target.image)) == 0;
}

bool wanted_same(const struct wanted *a, const struct wanted *b)
{
    struct intent of_a;
    struct intent of_b;

    if (a->base != b->base || strcmp(a->name, b->name) != 0 || !a->broken != !b->broken ||
        a->target.settings.chip != b->target.settings.chip ||
        memcmp(&a->target.image, &b->target.image, sizeof(a->target.image)) != 0 ||
        !same_settings(&a->target.settings, &b->target.settings))
        return false;
    wanted_intent(a, &of_a);
    wanted_intent(b, &of_b);
    return same_settings(&of_a.overrides, &of_b.overrides) &&
           same_settings(&of_a.profile.settings, &of_b.profile.settings) &&
           memcmp(&of_a.raw_overrides, &of_b.raw_overrides, sizeof(of_a.raw_overrides)) == 0;
}
