/* Strict JSON, as the socket takes it. */
#include <string.h>

#include "files/json.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct json_object *json = NULL;
    struct error error = {0};

    if (json_parse_strict((const char *)data, size, &json, &error) < 0) {
        REQUIRE(!json && error.kind == ERROR_INVALID && error.message[0]);
        return 0;
    }
    require_round_trip(json);

    /* What we take, json-c's own strict mode must take too, from the original text. */
    struct json_tokener *tokener = json_tokener_new_ex(JSON_MAX_DEPTH + 1);
    char *text = xasprintf("%.*s", (int)size, (const char *)data);
    json_tokener_set_flags(tokener, JSON_TOKENER_STRICT);
    struct json_object *theirs = json_tokener_parse_ex(tokener, text, -1);
    REQUIRE(json_tokener_get_error(tokener) == json_tokener_success);
    /* It garbles some surrogate pairs. */
    REQUIRE(strcasestr(text, "\\ud") || json_object_equal(json, theirs));

    json_object_put(theirs);
    json_object_put(json);
    json_tokener_free(tokener);
    free(text);
    return 0;
}
