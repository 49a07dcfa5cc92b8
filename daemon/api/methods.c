/* The table of methods, from which the server checks parameters and rpc.discover is made. */
#include "daemon/api/methods.h"

/* clang-format off */
#define DEVICE {"device", PARAM_STRING, true, "The device's name."}
#define ANY_DEVICE(meaning) {"device", PARAM_STRING, false, "The device's name. Without it: " meaning}
#define DRY_RUN {"dry_run", PARAM_BOOLEAN, false, "Show the changes and writes, and make none."}
#define FADE {"fade_ms", PARAM_INTEGER, false, "Fade to the new light in this time, at most an hour. The answer comes when the fade has begun."}
#define REGISTER {"register", PARAM_STRING_OR_INTEGER, true, "Its address, as a number or \"0x09\"."}

/* The results' JSON Schemas. Any result may gain members. */
#define TYPE(name) "{\"type\":\"" name "\"}"
#define OR_NULL(name) "{\"type\":[\"" name "\",\"null\"]}"
#define ARRAY(items) "{\"type\":\"array\",\"items\":" items "}"
#define MAP(values) "{\"type\":\"object\",\"additionalProperties\":" values "}"
#define OBJECT(required, members) "{\"type\":\"object\",\"required\":[" required "],\"properties\":{" members "}}"
#define HAS(name, schema) "\"" name "\":" schema
#define ONLY(name, schema) OBJECT("\"" name "\"", HAS(name, schema))
#define TEXT TYPE("string")
#define TEXTS ARRAY(TEXT)
#define COUNT TYPE("integer")
#define FLAG TYPE("boolean")

#define REGISTER_VALUE OBJECT("\"register\",\"value\",\"name\"", HAS("register", COUNT) "," HAS("value", COUNT) "," HAS("name", TEXT))
#define CHANGE OBJECT("\"changes\",\"writes\",\"warnings\",\"saved\"", \
    HAS("changes", ARRAY(OBJECT("\"key\",\"from\",\"to\"", HAS("key", TEXT)))) "," \
    HAS("writes", ARRAY(REGISTER_VALUE)) "," HAS("warnings", TEXTS) "," HAS("saved", FLAG) "," HAS("devices", TEXTS) "," \
    HAS("fade_ms", COUNT) "," HAS("fade_id", COUNT))
#define ALARMS MAP(OBJECT("\"active\",\"count\",\"severity\"", \
    HAS("active", FLAG) "," HAS("count", COUNT) "," HAS("severity", "{\"enum\":[\"critical\",\"warning\"]}")))
#define STATUS OBJECT("\"chip\",\"state\",\"output\",\"profile\",\"overrides\",\"age_ms\",\"readings\",\"alarms\",\"counters\"", \
    HAS("chip", TEXT) "," HAS("bus", TEXT) "," HAS("address", OR_NULL("string")) "," \
    HAS("state", "{\"enum\":[\"starting\",\"ok\",\"absent\",\"stalled\",\"wrong_chip\",\"failed\"]}") "," \
    HAS("reason", TEXT) "," HAS("output", "{\"enum\":[\"on\",\"off\",\"tripped\"]}") "," \
    HAS("output_reason", OR_NULL("string")) "," HAS("dark_by", OR_NULL("string")) "," HAS("off_in_ms", OR_NULL("integer")) "," \
    HAS("fade", "{\"type\":[\"object\",\"null\"],\"properties\":{" HAS("remaining_ms", COUNT) "}}") "," \
    HAS("managed", FLAG) "," HAS("saved", FLAG) "," HAS("profile", OR_NULL("string")) "," \
    HAS("overrides", TYPE("object")) "," HAS("register_overrides", MAP(TEXT)) "," HAS("limits", MAP(TYPE("number"))) "," \
    HAS("age_ms", OR_NULL("integer")) "," HAS("readings", TYPE("object")) "," HAS("alarms", ALARMS) "," \
    HAS("counters", MAP(COUNT)))
#define EVENT OBJECT("\"run\",\"seq\",\"time\",\"device\",\"type\",\"name\"", \
    HAS("run", TEXT) "," HAS("seq", COUNT) "," HAS("time", TYPE("number")) "," HAS("device", TEXT) "," \
    HAS("type", "{\"enum\":[\"alarm_raised\",\"alarm_cleared\",\"state\",\"changed\",\"repaired\"]}") "," HAS("name", TEXT))

const struct method methods[] = {
    {"status", "State, readings, alarms and counters, from memory.", ACCESS_READ, method_status,
     {ANY_DEVICE("all.")},
     OBJECT("\"devices\"", HAS("version", TEXT) "," HAS("run", TEXT) "," HAS("simulated", FLAG) "," HAS("devices", MAP(STATUS)) ","
            HAS("still_lit", ARRAY(OBJECT("\"device\",\"reason\"", HAS("device", TEXT) "," HAS("reason", TEXT)))))},
    {"get", "The wanted settings, as rounded.", ACCESS_READ, method_get,
     {DEVICE, {"keys", PARAM_STRINGS, false, "The settings' names. Without them: all."}},
     ONLY("settings", TYPE("object"))},
    {"export", "A profile that reproduces the device.", ACCESS_READ, method_export,
     {DEVICE},
     OBJECT("\"chip\",\"settings\"", HAS("chip", TEXT) "," HAS("settings", TYPE("object")))},
    {"profiles", "The profiles of the profile folder.", ACCESS_READ, method_profiles,
     {{0}},
     ONLY("profiles", ARRAY(OBJECT("\"name\"", HAS("name", TEXT) "," HAS("chip", OR_NULL("string")) ","
                                   HAS("description", TEXT) "," HAS("error", TEXT))))},
    {"subscribe", "Sends this connection a notification `event` for each event from now on.", ACCESS_READ, method_subscribe,
     {ANY_DEVICE("all.")},
     OBJECT("\"run\",\"seq\"", HAS("run", TEXT) "," HAS("seq", COUNT))},
    {"events", "Recent events, for a client that reconnects.", ACCESS_READ, method_events,
     {{"run", PARAM_STRING, false, "The run that `since` belongs to."},
      {"since", PARAM_INTEGER, false, "The last sequence number that the client has seen."}},
     OBJECT("\"run\",\"events\",\"missed\"", HAS("run", TEXT) "," HAS("events", ARRAY(EVENT)) "," HAS("missed", FLAG))},
    {"history", "Recent readings, oldest first.", ACCESS_READ, method_history,
     {DEVICE},
     OBJECT("\"columns\",\"rows\"", HAS("device", TEXT) "," HAS("columns", TEXTS) "," HAS("rows", ARRAY(TYPE("array"))))},
    {"metrics", "All devices, as Prometheus text.", ACCESS_READ, method_metrics,
     {{0}},
     ONLY("text", TEXT)},

    {"set", "Lays overrides over the profile.", ACCESS_OPERATE, method_set,
     {DEVICE, {"settings", PARAM_OBJECT, true, "Values by name; null removes an override."}, DRY_RUN, FADE},
     CHANGE},
    {"adjust", "Moves settings by a step from their wanted values, in one atomic change.", ACCESS_OPERATE, method_adjust,
     {DEVICE, {"by", PARAM_OBJECT, true, "Steps by name, as numbers; a negative one lowers."}, DRY_RUN, FADE},
     CHANGE},
    {"apply", "Replaces the profile, and drops the overrides.", ACCESS_OPERATE, method_apply,
     {DEVICE, {"profile", PARAM_STRING_OR_OBJECT, true, "A profile's name, or a profile."}, DRY_RUN, FADE},
     CHANGE},
    {"revert", "Goes back to the config's profile, without overrides.", ACCESS_OPERATE, method_revert,
     {DEVICE, DRY_RUN, FADE},
     CHANGE},
    {"off", "Switches the outputs off until `on`, ahead of all queued work.", ACCESS_OPERATE, method_off,
     {ANY_DEVICE("every light, and no reclocker.")},
     CHANGE},
    {"on", "Lifts `off` or a trip.", ACCESS_OPERATE, method_on,
     {{"device", PARAM_STRING, false, "The device's name. It is needed unless `all` is true."},
      {"all", PARAM_BOOLEAN, false, "Lift `off` from every light, but no trip, and leave reclockers alone."},
      {"for_ms", PARAM_INTEGER, false, "Go off again after this time, at most a day, unless another `on` comes first."}, FADE},
     CHANGE},
    {"suspend", "Darkens the devices that have `on_exit: off`, until `resume`.", ACCESS_OPERATE, method_suspend,
     {{0}},
     CHANGE},
    {"resume", "Reads every chip again, and ends `suspend`.", ACCESS_OPERATE, method_resume,
     {{0}},
     TYPE("object")},
    {"reset", "Resets the chip, and gives it its settings again.", ACCESS_OPERATE, method_reset,
     {DEVICE, {"soft", PARAM_BOOLEAN, false, "Only make a reclocker lock afresh."}},
     CHANGE},
    {"calibrate", "Calibrates an LDS8160's temperature sensing, with the LEDs dark.", ACCESS_OPERATE, method_calibrate,
     {DEVICE},
     CHANGE},
    {"diagnose", "Has the chip test its outputs or inputs now.", ACCESS_OPERATE, method_diagnose,
     {DEVICE},
     OBJECT("\"alarms\",\"faults\"", HAS("alarms", ALARMS) "," HAS("faults", TEXTS))},
    {"selftest", "Checks on the chip what ledctl assumes of it, without disturbing an output.", ACCESS_OPERATE, method_selftest,
     {DEVICE},
     ONLY("checks", ARRAY(OBJECT("\"id\",\"verdict\",\"detail\"", HAS("id", TEXT) "," HAS("detail", TEXT) ","
                                 HAS("verdict", "{\"enum\":[\"pass\",\"fail\",\"manual\"]}"))))},
    {"config", "The text of the config file, as it is on the disk now.", ACCESS_OPERATE, method_config,
     {{0}},
     OBJECT("\"path\",\"text\"", HAS("path", TEXT) "," HAS("text", TEXT))},
    {"reload", "Reads the config and the profiles again.", ACCESS_OPERATE, method_reload,
     {{"dry_run", PARAM_BOOLEAN, false, "Give the result that a reload would give, and change nothing."}},
     OBJECT("\"added\",\"removed\",\"changed\",\"warnings\"",
            HAS("added", TEXTS) "," HAS("removed", TEXTS) "," HAS("changed", TEXTS) "," HAS("settings", TEXTS) ","
            HAS("warnings", TEXTS))},
    {"reg.read", "Reads one register from the chip.", ACCESS_OPERATE, method_reg_read,
     {DEVICE, REGISTER},
     REGISTER_VALUE},
    {"reg.dump", "Reads every documented register from the chip.", ACCESS_OPERATE, method_reg_dump,
     {DEVICE},
     ONLY("registers", ARRAY(REGISTER_VALUE))},
    {"reg.write", "Lays a raw register over the settings. It needs allow_raw_writes, and limits still bind.", ACCESS_OPERATE, method_reg_write,
     {DEVICE, REGISTER, {"value", PARAM_STRING_OR_INTEGER, false, "Its content; null removes the override."}, DRY_RUN},
     CHANGE},
    {"trace", "Sends this connection a notification `transfer` for each transfer from now on.", ACCESS_OPERATE, method_trace,
     {DEVICE},
     TYPE("object")},
    {"sim", "Sets conditions and injects faults on a simulated board, and measures it.", ACCESS_OPERATE, method_sim,
     {ANY_DEVICE("all."), {"controls", PARAM_OBJECT, false, "Values by name, applied in order; null for an action."}},
     ONLY("devices", MAP(TYPE("object")))},
};
/* clang-format on */

const size_t method_count = ARRAY_SIZE(methods);
