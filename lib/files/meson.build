core_sources += files('json.c', 'members.c', 'profile.c', 'quantity.c', 'scan.c', 'settings.c', 'text.c',
                      'token.c', 'value.c')
