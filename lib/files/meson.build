core_sources += files(
  'text.c', 'scan.c', 'token.c', 'json.c',
  'members.c', 'quantity.c', 'value.c', 'settings.c', 'profile.c',
  'config.c', 'config_device.c', 'config_entry.c', 'config_keys.c', 'config_pins.c',
  'config_relations.c', 'config_section.c', 'check.c',
)
