scdoc = find_program('scdoc', required: get_option('man'), native: true)

# Each NAME.SECTION has its source in NAME.SECTION.scd.
man_pages = [
  'libledctl.3',
  'ledctl.1',
  'ledctld.8',
  'ledctld.json.5',
  'ledctl-profile.5',
  'ledctl-protocol.7',
]

if scdoc.found()
  foreach page : man_pages
    custom_target(page, input: page + '.scd', output: page, command: scdoc, feed: true, capture: true,
                  install: true, install_dir: get_option('mandir') / 'man' + page.split('.')[-1])
  endforeach

  foreach chip : chip_names
    page = 'ledctl-@0@.7'.format(chip)
    source = custom_target(output: page + '.scd', command: [generate, 'page', chip], capture: true)
    custom_target(input: source, output: page, command: scdoc, feed: true, capture: true,
                  install: true, install_dir: get_option('mandir') / 'man7')
  endforeach
endif
