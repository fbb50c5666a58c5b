#include "linux/logger.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include "common/lib/text.h"

const char *const log_level_names[] = {"error", "warning", "info", "debug", NULL};

static struct {
	enum log_level level;
	enum {
		TO_STDERR,
		TO_JOURNAL,
		TO_SYSLOG
	} target;
} logger = {LEVEL_INFO, TO_STDERR};

/* systemd names the stream that it connects to the journal. */
static bool stderr_is_journal(void)
{
	const char *named = getenv("JOURNAL_STREAM");
	struct stat status;
	char actual[48];

	if (!named || fstat(STDERR_FILENO, &status) < 0)
		return false;
	snprintf(actual, sizeof(actual), "%ju:%ju", (uintmax_t)status.st_dev,
		 (uintmax_t)status.st_ino);
	return strcmp(named, actual) == 0;
}

void logger_open(enum log_level level, bool use_syslog)
{
	logger.level = level;
	if (use_syslog) {
		openlog("roamcastd", LOG_PID | LOG_NDELAY, LOG_DAEMON);
		logger.target = TO_SYSLOG;
	} else if (stderr_is_journal()) {
		logger.target = TO_JOURNAL;
	}
}

enum log_level logger_level(void)
{
	return logger.level;
}

void logger_set_level(enum log_level level)
{
	logger.level = level;
}

void say(enum log_level level, const char *format, ...)
{
	static const int priorities[] = {LOG_ERR, LOG_WARNING, LOG_INFO, LOG_DEBUG};
	char text[1024];

	if (level > logger.level)
		return;
	TEXT_FORMAT(text, format);
	text_clean(text);
	if (logger.target == TO_SYSLOG)
		syslog(priorities[level], "%s", text);
	else if (logger.target == TO_JOURNAL)
		fprintf(stderr, "<%d>%s\n", priorities[level], text);
	else
		fprintf(stderr, "roamcastd: %s%s\n", level == LEVEL_WARNING ? "warning: " : "",
			text);
}
