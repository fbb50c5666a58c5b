#include "linux/logger.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include "common/lib/text.h"
#include "linux/log_queue.h"

#define TEXT_MAX 1024
#define PREFIX_MAX 32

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

/* Avoids stdio, whose lock exit() may wait for. Another process may have set O_NONBLOCK. */
static void write_stderr(const char *bytes)
{
	while (*bytes) {
		ssize_t written = write(STDERR_FILENO, bytes, strlen(bytes));

		if (written > 0)
			bytes += written;
		else if (written < 0 && errno == EAGAIN)
			poll(&(struct pollfd){STDERR_FILENO, .events = POLLOUT}, 1, -1);
		else
			return;
	}
}

static void write_line(enum log_level level, const char *text)
{
	static const int priorities[] = {LOG_ERR, LOG_WARNING, LOG_INFO, LOG_DEBUG};
	char line[PREFIX_MAX + TEXT_MAX];

	if (logger.target == TO_SYSLOG) {
		syslog(priorities[level], "%s", text);
		return;
	}
	if (logger.target == TO_JOURNAL)
		snprintf(line, sizeof(line), "<%d>%s\n", priorities[level], text);
	else
		snprintf(line, sizeof(line), "roamcastd: %s%s\n",
			 level == LEVEL_WARNING ? "warning: " : "", text);
	write_stderr(line);
}

void logger_start(void)
{
	log_queue_start(write_line);
}

void logger_flush(void)
{
	logger_start();
	log_queue_wait();
}

void say(enum log_level level, const char *format, ...)
{
	char text[TEXT_MAX];

	if (level > logger.level)
		return;
	TEXT_FORMAT(text, format);
	text_clean(text);
	log_queue_add(level, text);
}
