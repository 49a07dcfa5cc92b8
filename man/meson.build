scdoc = find_program('scdoc', required: get_option('man'), native: true)

# Each NAME.SECTION has its source in NAME.SECTION.scd.
man_pages = [
  'libledctl.3',
  'ledctl.1',
]

if scdoc.found()
  foreach page : man_pages
    custom_target(page, input: page + '.scd', output: page, command: scdoc, feed: true, capture: true,
                  install: true, install_dir: get_option('mandir') / 'man' + page.split('.')[-1])
  endforeach
endif
