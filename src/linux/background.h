/*
 * Threads for the calls that may keep the event loop waiting. They never touch the node.
 *
 * Capabilities belong to each thread, so start none before privileges_drop(). Where the kernel
 * refuses a thread, a job's work and a close are done at once by the caller.
 */
#ifndef LINUX_BACKGROUND_H
#define LINUX_BACKGROUND_H

#include <pthread.h>
#include <stdbool.h>

#include "common/lib/text.h"

struct event_base;
struct background_job;

/* Starts a thread that takes no signal. Returns 0 or an errno value. */
int background_start_thread(pthread_t *thread, void *(*run)(void *context), void *context);
/* Closes a descriptor without waiting for the kernel to release it. */
void background_close(int fd);

/* Each run of the job calls `work` in a thread, and then `done` in the event loop. */
struct background_job *background_job_new(struct event_base *base, void (*work)(void *context),
					  void (*done)(void *context), void *context,
					  struct error *error);
/* From the start of a run until `done` is called, the data of `work` belongs to its thread. */
bool background_job_is_running(const struct background_job *job);
/* Does nothing if the job is running. */
void background_job_run(struct background_job *job);
/* Waits for work that has begun, and does not call `done`. `job` may be NULL. */
void background_job_free(struct background_job *job);

#endif
