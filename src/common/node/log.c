#include "common/node/log.h"

#include "common/lib/rate.h"
#include "common/lib/text.h"
#include "common/node/private.h"

#define TEXT_MAX 512

/* The log takes one line for each PACE, and a BURST of lines after a pause. */
#define REMOTE_PACE SEC(5)
#define REMOTE_BURST 20
#define EVENT_PACE MSEC(200)
#define EVENT_BURST 100

static bool may_log(struct node *node, usec_t *bucket, usec_t interval, uint32_t burst)
{
	if (!node->host.log)
		return false;
	if (rate_allow(bucket, node->now, interval, burst))
		return true;
	node->counters[COUNT_LOG_SUPPRESSED]++;
	return false;
}

void log_message(struct node *node, enum log_level level, const char *format, ...)
{
	char text[TEXT_MAX];

	if (!node->host.log)
		return;
	TEXT_FORMAT(text, format);
	node->host.log(node->host.context, level, text);
}

void log_remote(struct node *node, const char *format, ...)
{
	char text[TEXT_MAX];

	if (!may_log(node, &node->log_bucket, REMOTE_PACE, REMOTE_BURST))
		return;
	TEXT_FORMAT(text, format);
	node->host.log(node->host.context, LEVEL_WARNING, text);
}

void log_event(struct node *node, const char *name, const struct addr *group, const char *format,
	       ...)
{
	bool logged = may_log(node, &node->event_bucket, EVENT_PACE, EVENT_BURST);
	char text[TEXT_MAX];

	if (!logged && !node->host.event)
		return;
	TEXT_FORMAT(text, format);
	if (node->host.event)
		node->host.event(node->host.context, name, group, text);
	if (logged)
		log_message(node, LEVEL_INFO, "%s%s%s", group ? addr_text(group).text : "",
			    group ? ": " : "", text);
}
