foreach module : ['_classes', '_front', '_regrow', '_restrict', '_search', '_subtree']
  py.extension_module(module, module + '.pyx', subdir: 'cladewright/agreement', install: true, dependencies: maths)
endforeach
