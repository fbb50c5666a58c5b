#include "linux/backend/backend.h"

#include <stdio.h>
#include <string.h>

#define HOOK_PATIENCE SEC(4)

/* The daemon relays a packet in fewer instructions than the kernel's interpreter of BPF takes. */
static struct backend *avoid_interpreter(struct backend *bpf, const struct config *config)
{
	struct error ignored;
	struct backend *user = user_backend.open(&bpf->env, config, &ignored);

	if (!user)
		return bpf;
	bpf->ops->close(bpf);
	user->bpf_interpreted = true;
	snprintf(user->reason, sizeof(user->reason),
		 "; bpf: the kernel would interpret it, which is slower (its JIT is off, or "
		 "cannot compile the program)");
	return user;
}

struct backend *backend_open(const struct backend_env *env, const struct config *config,
			     struct error *error)
{
	/* In the order in which "auto" tries them. Only the first two can send unicast frames. */
	static const struct {
		enum forwarding setting;
		const struct backend_ops *ops;
	} choices[] = {
		{FORWARDING_BPF, &bpf_backend},
		{FORWARDING_USER, &user_backend},
		{FORWARDING_MROUTE, &mroute_backend},
	};
	bool automatic = config->forwarding == FORWARDING_AUTO;
	char failures[640] = "";

	for (size_t i = 0; i < ARRAY_SIZE(choices); i++) {
		size_t used = strlen(failures);
		struct backend *backend;

		if (!automatic && choices[i].setting != config->forwarding)
			continue;
		backend = choices[i].ops->open(env, config, error);
		if (backend && automatic && backend->bpf_interpreted)
			backend = avoid_interpreter(backend, config);
		if (backend) {
			struct error note;

			error_set(&note, "%s", backend->reason);
			snprintf(backend->reason, sizeof(backend->reason), "%s%s%.300s",
				 automatic ? "the first that works" : "configured", failures,
				 note.text);
			return backend;
		}
		snprintf(failures + used, sizeof(failures) - used, "; %s: %.250s",
			 choices[i].ops->name, error->text);
	}
	error_set(error, "cannot start forwarding: %s", failures + 2);
	return NULL;
}

void backend_heartbeat(struct backend *backend, usec_t now)
{
	shared_time_write(&backend->tables->state->alive_until, now + HOOK_PATIENCE);
}
