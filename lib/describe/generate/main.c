/* Run by the build: writes a JSON Schema or a chip's manual page to stdout. */
#include <stdlib.h>
#include <string.h>

#include "describe/describe.h"

static bool write_schema(const char *name)
{
    const int layout = JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED | JSON_C_TO_STRING_NOSLASHESCAPE;
    struct json_object *schema = schema_by_name(name);

    if (!schema)
        return false;
    puts(json_object_to_json_string_ext(schema, layout));
    json_object_put(schema);
    return true;
}

int main(int argc, char **argv)
{
    if (argc == 3 && strcmp(argv[1], "page") == 0 && chip_find(argv[2])) {
        reference_write(chip_find(argv[2]), stdout);
    } else if (argc != 3 || strcmp(argv[1], "schema") != 0 || !write_schema(argv[2])) {
        fputs("usage: generate page CHIP | schema config|profile|CHIP\n", stderr);
        return EXIT_FAILURE;
    }
    return fflush(stdout) == 0 && !ferror(stdout) ? EXIT_SUCCESS : EXIT_FAILURE;
}
