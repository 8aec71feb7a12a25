foreach name : ['_joins', '_chain', '_locus_moves', '_cluster_moves', '_sampler', '_tally', '_quartets']
  py.extension_module(name, name + '.pyx', subdir: 'cladewright/concordance', install: true, dependencies: maths)
endforeach
