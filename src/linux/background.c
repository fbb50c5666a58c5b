#include "linux/background.h"

#include <errno.h>
#include <event2/event.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/lib/util.h"

/* Following a firewall's 16 jumps takes 1.3 MiB of netlink buffers. musl's default is 128 KiB. */
#define STACK_BYTES ((size_t)4 * 1024 * 1024)

struct background_job {
	void (*work)(void *context);
	void (*done)(void *context);
	void *context;
	int finished; /* an eventfd, by which the thread wakes the loop */
	struct event *event;
	pthread_t thread;
	bool has_thread;
	bool running;
};

int background_start_thread(pthread_t *thread, void *(*run)(void *context), void *context)
{
	pthread_attr_t attributes;
	sigset_t all, before;
	int cause;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_BYTES);
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	cause = pthread_create(thread, &attributes, run, context);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	pthread_attr_destroy(&attributes);
	return cause;
}

static void *close_and_free(void *fd)
{
	close(*(int *)fd);
	free(fd);
	return NULL;
}

void background_close(int fd)
{
	int *copy = mem_copy(&fd, sizeof(fd));
	pthread_t thread;

	if (background_start_thread(&thread, close_and_free, copy) == 0)
		pthread_detach(thread);
	else
		close_and_free(copy);
}

static void *do_work(void *context)
{
	struct background_job *job = context;

	job->work(job->context);
	eventfd_write(job->finished, 1);
	return NULL;
}

static void end_run(struct background_job *job)
{
	if (job->has_thread)
		pthread_join(job->thread, NULL);
	job->has_thread = false;
	job->running = false;
}

static void on_finished(evutil_socket_t fd, short what, void *context)
{
	struct background_job *job = context;
	eventfd_t runs;

	(void)what;
	eventfd_read(fd, &runs);
	end_run(job);
	job->done(job->context);
}

struct background_job *background_job_new(struct event_base *base, void (*work)(void *context),
					  void (*done)(void *context), void *context,
					  struct error *error)
{
	int finished = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	struct background_job *job;

	if (finished < 0) {
		error_set(error, "cannot make an eventfd: %s", strerror(errno));
		return NULL;
	}
	job = mem_zalloc(sizeof(*job));
	*job = (struct background_job){work, done, context, .finished = finished};
	job->event = event_new(base, finished, EV_READ | EV_PERSIST, on_finished, job);
	event_add(job->event, NULL);
	return job;
}

bool background_job_is_running(const struct background_job *job)
{
	return job->running;
}

void background_job_run(struct background_job *job)
{
	if (job->running)
		return;
	job->running = true;
	job->has_thread = background_start_thread(&job->thread, do_work, job) == 0;
	if (!job->has_thread)
		do_work(job);
}

void background_job_free(struct background_job *job)
{
	if (!job)
		return;
	end_run(job);
	event_free(job->event);
	close(job->finished);
	free(job);
}
