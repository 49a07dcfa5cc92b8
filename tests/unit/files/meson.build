foreach name : ['json', 'values', 'profile', 'config']
  unit_tests += {'files-' + name: files(name + '.c', 'scratch.c')}
endforeach
