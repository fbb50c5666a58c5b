#include "linux/undo_log.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "linux/bridges.h"
#include "linux/logger.h"
#include "linux/routes.h"
#include "linux/tc_sqm.h"

#define SYSCTLS_MAX 512
#define CLAIM_TRIES 200
#define CLAIM_PAUSE_US 10000

struct changed_sysctl {
	char device[IFACE_NAME_MAX]; /* empty in a free entry */
	char key[24];
	int before;
};

struct undo_log {
	int claim;
	int lifeline; /* the tidier wakes when this pipe closes */
	pid_t tidier;
	bool undone;
	struct {
		uint32_t index;
		enum tc_origin origin;
	} hooks[IFACES_MAX];
	uint32_t unsnooped[IFACES_MAX]; /* bridges, by their indexes */
	struct changed_sysctl sysctls[SYSCTLS_MAX];
};

static int sysctl_open(const char *device, const char *key, int flags)
{
	char path[96];

	snprintf(path, sizeof(path), "/proc/sys/net/ipv4/conf/%s/%s", device, key);
	return open(path, flags | O_CLOEXEC);
}

int sysctl_get(const char *device, const char *key)
{
	int fd = sysctl_open(device, key, O_RDONLY);
	char text[16] = "";
	bool known = fd >= 0 && read(fd, text, sizeof(text) - 1) > 0;

	if (fd >= 0)
		close(fd);
	return known ? (int)strtol(text, NULL, 10) : -1;
}

static bool sysctl_put(const char *device, const char *key, int value)
{
	int fd = sysctl_open(device, key, O_WRONLY);
	bool written = fd >= 0 && dprintf(fd, "%d\n", value) > 0;

	if (fd >= 0)
		close(fd);
	return written;
}

bool undo_log_sysctl(struct undo_log *undo_log, const char *device, const char *key, int value)
{
	struct changed_sysctl *entry = NULL;
	int before = sysctl_get(device, key);

	if (before == value)
		return true;
	for (struct changed_sysctl *each = undo_log->sysctls;
	     each < undo_log->sysctls + SYSCTLS_MAX; each++)
		if (*each->device ? !strcmp(each->device, device) && !strcmp(each->key, key)
				  : !entry)
			entry = each;
	if (!entry || before < 0 || !sysctl_put(device, key, value))
		return false;
	if (!*entry->device) {
		entry->before = before;
		snprintf(entry->key, sizeof(entry->key), "%s", key);
		snprintf(entry->device, sizeof(entry->device), "%s", device);
	}
	say(LEVEL_INFO, "changed net.ipv4.conf.%s.%s from %d to %d", device, key, before, value);
	return true;
}

/* The last change goes first: a device takes over a new default until it has its own value. */
void undo_log_restore(struct undo_log *undo_log, const char *device)
{
	for (size_t i = SYSCTLS_MAX; i-- > 0;) {
		struct changed_sysctl *entry = &undo_log->sysctls[i];

		if (!*entry->device || (device && strcmp(entry->device, device) != 0))
			continue;
		if (sysctl_put(entry->device, entry->key, entry->before))
			say(LEVEL_INFO, "restored net.ipv4.conf.%s.%s to %d", entry->device,
			    entry->key, entry->before);
		*entry->device = '\0';
	}
}

int undo_log_hook(struct undo_log *undo_log, uint8_t slot, uint32_t index)
{
	enum tc_origin *origin = &undo_log->hooks[slot].origin;
	int error = undo_log->hooks[slot].index == index ? tc_keep_qdisc(index, origin)
							 : tc_prepare(index, origin);

	if (!error && undo_log->hooks[slot].index != index && *origin == TC_WAS_INGRESS)
		say(LEVEL_INFO, "replaced an ingress qdisc by clsact, with the same filters");
	if (!error)
		undo_log->hooks[slot].index = index;
	return error;
}

void undo_log_release_shaper(struct undo_log *undo_log, uint8_t slot)
{
	if (undo_log->hooks[slot].index)
		tc_remove_dead_ends(undo_log->hooks[slot].index, &undo_log->hooks[slot].origin);
}

void undo_log_connect_shaper(struct undo_log *undo_log, uint8_t slot, const char *device)
{
	if (tc_sqm_connect(undo_log->hooks[slot].index, device, &undo_log->hooks[slot].origin))
		say(LEVEL_INFO, "added the filter that SQM could not add on %s, to its ifb",
		    device);
}

void undo_log_unhook(struct undo_log *undo_log, uint8_t slot)
{
	if (undo_log->hooks[slot].index)
		tc_clear(undo_log->hooks[slot].index, undo_log->hooks[slot].origin);
	undo_log->hooks[slot].index = 0;
}

bool undo_log_stop_snooping(struct undo_log *undo_log, uint8_t slot, uint32_t bridge)
{
	if (bridges_set_snooping(bridge, false) != 0)
		return false;
	undo_log->unsnooped[slot] = bridge;
	return true;
}

void undo_log_resume_snooping(struct undo_log *undo_log, uint8_t slot)
{
	if (undo_log->unsnooped[slot])
		bridges_set_snooping(undo_log->unsnooped[slot], true);
	undo_log->unsnooped[slot] = 0;
}

static void undo(struct undo_log *undo_log)
{
	for (uint8_t slot = 0; slot < IFACES_MAX; slot++) {
		undo_log_unhook(undo_log, slot);
		undo_log_resume_snooping(undo_log, slot);
	}
	routes_remove_all();
	undo_log_restore(undo_log, NULL);
	undo_log->undone = true;
}

/* An abstract socket's name belongs to the network namespace, and goes with its last holder. */
static int claim_namespace(struct error *error)
{
	const struct sockaddr_un name = {AF_UNIX, "\0roamcastd"};
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	/* The host may still be being tidied after a daemon that was killed. */
	for (int i = 0; fd >= 0 && i < CLAIM_TRIES; i++) {
		if (bind(fd, (const struct sockaddr *)&name,
			 sizeof(sa_family_t) + sizeof("roamcastd")) == 0)
			return fd;
		usleep(CLAIM_PAUSE_US);
	}
	error_set(error, "%s",
		  fd < 0 ? strerror(errno)
			 : "another roamcastd is already running in this network namespace");
	if (fd >= 0)
		close(fd);
	return -1;
}

static _Noreturn void tidy_afterwards(struct undo_log *undo_log, int lifeline)
{
	sigset_t all;
	char nothing;

	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, NULL);
	setsid();
	prctl(PR_SET_NAME, "roamcast-tidy");
	while (read(lifeline, &nothing, 1) < 0 && errno == EINTR)
		continue;
	if (!undo_log->undone) {
		undo(undo_log);
		logger_flush();
	}
	_exit(EXIT_SUCCESS);
}

struct undo_log *undo_log_open(void (*confine)(void *context), void *context, struct error *error)
{
	int claim = claim_namespace(error);
	struct undo_log *undo_log;
	int ends[2];
	pid_t tidier = -1;

	if (claim < 0)
		return NULL;
	undo_log = mmap(NULL, sizeof(*undo_log), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS,
			-1, 0);
	if (undo_log != MAP_FAILED && pipe2(ends, O_CLOEXEC) == 0)
		tidier = fork();
	if (tidier < 0) {
		error_set(error, "cannot start the process that tidies up: %s", strerror(errno));
		close(claim);
		return NULL;
	}
	if (tidier == 0) {
		close(ends[1]);
		confine(context);
		tidy_afterwards(undo_log, ends[0]);
	}
	close(ends[0]);
	undo_log->claim = claim;
	undo_log->lifeline = ends[1];
	undo_log->tidier = tidier;
	routes_remove_all();
	return undo_log;
}

void undo_log_close(struct undo_log *undo_log)
{
	if (!undo_log)
		return;
	undo(undo_log);
	close(undo_log->lifeline);
	waitpid(undo_log->tidier, NULL, 0);
	close(undo_log->claim);
	munmap(undo_log, sizeof(*undo_log));
}
