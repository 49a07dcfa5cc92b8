/* Dumps and scripts. The first byte picks the chip. */
#include "import/import.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct board board = board_default();
    struct report report = {0};
    struct profile profile;

    if (size < 1)
        return 0;
    const int r =
        import_text(chip_by_digit(data[0]), (const char *)data + 1, size - 1, NULL, &profile, &report);
    require_honest(r, &report);
    REQUIRE(r < 0 || require_sound(&profile, &board));
    return 0;
}
