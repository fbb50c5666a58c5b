/* What the programs agree on. */
#ifndef COMMON_PROGRAM_H
#define COMMON_PROGRAM_H

#define DEFAULT_SOCKET "/run/roamcastd.sock"
#define EXIT_USAGE 2

#endif
