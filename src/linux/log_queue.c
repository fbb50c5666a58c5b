#include "linux/log_queue.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <utlist.h>

#include "common/lib/util.h"
#include "linux/background.h"

#define QUEUED_BYTES_MAX ((size_t)256 * 1024)
#define WAIT_TRIES 1000
#define WAIT_PAUSE_US 1000

struct line {
	struct line *prev, *next;
	enum log_level level;
	char text[];
};

static struct {
	pthread_mutex_t lock; /* never held during a write */
	pthread_cond_t added;
	struct line *lines; /* oldest first; a line stays until it is written */
	size_t bytes;
	unsigned long dropped; /* since the last of `lines` */
	log_writer *write_line;
	bool lacks_thread;
} queue = {.lock = PTHREAD_MUTEX_INITIALIZER, .added = PTHREAD_COND_INITIALIZER};

static size_t size_of_line(const char *text)
{
	return sizeof(struct line) + strlen(text) + 1;
}

static void append(enum log_level level, const char *text)
{
	struct line *line = mem_zalloc(size_of_line(text));

	line->level = level;
	memcpy(line->text, text, strlen(text) + 1);
	DL_APPEND(queue.lines, line);
	queue.bytes += size_of_line(text);
}

static void append_count_of_dropped(void)
{
	char text[96];

	snprintf(text, sizeof(text), "%lu lines of the log were dropped, as it was not being read",
		 queue.dropped);
	append(LEVEL_WARNING, text);
	queue.dropped = 0;
}

/* The caller holds the lock. */
static void write_all(void)
{
	while (queue.lines) {
		struct line *line = queue.lines;

		pthread_mutex_unlock(&queue.lock);
		queue.write_line(line->level, line->text);
		pthread_mutex_lock(&queue.lock);
		DL_DELETE(queue.lines, line);
		queue.bytes -= size_of_line(line->text);
		free(line);
		if (!queue.lines && queue.dropped)
			append_count_of_dropped();
	}
}

static void *keep_writing(void *context)
{
	(void)context;
	pthread_mutex_lock(&queue.lock);
	for (;;) {
		write_all();
		pthread_cond_wait(&queue.added, &queue.lock);
	}
	return NULL;
}

void log_queue_add(enum log_level level, const char *text)
{
	pthread_mutex_lock(&queue.lock);
	if (queue.dropped || (queue.write_line && queue.bytes >= QUEUED_BYTES_MAX))
		queue.dropped++;
	else
		append(level, text);
	if (queue.lacks_thread)
		write_all();
	pthread_mutex_unlock(&queue.lock);
	pthread_cond_signal(&queue.added);
}

void log_queue_start(log_writer *write_line)
{
	pthread_t thread;

	if (queue.write_line)
		return;
	queue.write_line = write_line;
	if (background_start_thread(&thread, keep_writing, NULL) == 0) {
		pthread_detach(thread);
		return;
	}
	queue.lacks_thread = true;
	pthread_mutex_lock(&queue.lock);
	write_all();
	pthread_mutex_unlock(&queue.lock);
}

static bool is_empty(void)
{
	bool empty;

	pthread_mutex_lock(&queue.lock);
	empty = !queue.lines;
	pthread_mutex_unlock(&queue.lock);
	return empty;
}

void log_queue_wait(void)
{
	for (int i = 0; i < WAIT_TRIES && !is_empty(); i++)
		usleep(WAIT_PAUSE_US);
}
