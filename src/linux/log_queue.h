/*
 * Holds the log's lines for a thread that writes them, so that a reader who stops holds up nothing
 * else. Standard error must stay blocking, as other processes share it, and syslog() blocks too.
 */
#ifndef LINUX_LOG_QUEUE_H
#define LINUX_LOG_QUEUE_H

#include "common/node/host.h"

/* Writes one line, and may wait for as long as that takes. */
typedef void log_writer(enum log_level level, const char *text);

/* Once the queue is full, lines are dropped until it is empty. A warning then tells how many. */
void log_queue_add(enum log_level level, const char *text);
/*
 * Starts the thread, unless it runs. Until then lines gather without a limit, since the BPF
 * verifier may say much. If the kernel refuses a thread, log_queue_add() writes each line itself.
 */
void log_queue_start(log_writer *write_line);
/* Waits until all lines are written, for a second at most. */
void log_queue_wait(void);

#endif
