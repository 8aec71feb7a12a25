py.extension_module('_scan', '_scan.pyx', subdir: 'cladewright/formats', install: true, dependencies: maths)
py.extension_module('_write', '_write.pyx', subdir: 'cladewright/formats', install: true, dependencies: maths)
