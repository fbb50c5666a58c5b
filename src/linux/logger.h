/* The daemon's log: standard error, the journal or syslog. There is one for the process. */
#ifndef LINUX_LOGGER_H
#define LINUX_LOGGER_H

#include "common/lib/util.h"
#include "common/node/host.h"

/* Indexed by enum log_level, and ending with NULL. */
extern const char *const log_level_names[];

void logger_open(enum log_level level, bool use_syslog);
/*
 * Lines wait in a queue until this starts the thread that writes them. Call it after the last
 * fork() and after privileges_drop(), neither of which reaches other threads.
 */
void logger_start(void);
/* Call it before the process ends. It gives up on lines that are not read within a second. */
void logger_flush(void);
enum log_level logger_level(void);
void logger_set_level(enum log_level level);
/* Never waits for the log's reader. Control characters in the text are replaced. */
void say(enum log_level level, const char *format, ...) PRINTF_LIKE(2);

#endif
