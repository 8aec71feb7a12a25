foreach module : ['_index', '_series', '_trees']
  py.extension_module(module, module + '.pyx', subdir: 'cladewright/posterior', install: true, dependencies: maths)
endforeach
