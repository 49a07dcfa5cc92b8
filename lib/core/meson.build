core_sources += files('chip.c', 'compile.c', 'evidence.c', 'image.c', 'io.c', 'plan.c', 'setting.c', 'setting_check.c')
core_sources += files('adjust.c', 'lightness.c')
