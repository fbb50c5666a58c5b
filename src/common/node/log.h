/* The engine's log messages and events, which the host passes to the administrator. */
#ifndef COMMON_NODE_LOG_H
#define COMMON_NODE_LOG_H

#include "common/lib/addr.h"
#include "common/lib/util.h"

struct node;

enum log_level {
	LEVEL_ERROR,
	LEVEL_WARNING,
	LEVEL_INFO,
	LEVEL_DEBUG
};

void log_message(struct node *node, enum log_level level, const char *format, ...) PRINTF_LIKE(3);
/* Logs a warning that another node can cause at will. The rate of such warnings is limited. */
void log_remote(struct node *node, const char *format, ...) PRINTF_LIKE(2);
/*
 * Reports a change worth watching, such as "leader_elected", to monitors, and to the log at a
 * limited rate. `group` may be NULL.
 */
void log_event(struct node *node, const char *name, const struct addr *group, const char *format,
	       ...) PRINTF_LIKE(4);

#endif
