project('client', 'c')

executable('shared-client', 'client.c', dependencies: dependency('subres', version: '>=0.1'))
# Otherwise 32-bit unwinding needs the DLL of mingw's threads.
runtime = host_machine.system() == 'windows' ? ['-static'] : []
executable('static-client', 'client.c', dependencies: dependency('subres', static: true), link_args: runtime)
