/* Constants that roamcastd and roamcastctl share. */
#ifndef CONF_PROGRAM_H
#define CONF_PROGRAM_H

#define DEFAULT_SOCKET "/run/roamcastd.sock"
#define EXIT_USAGE 2

#endif
