/* Stands in for bpf_loader.c in a build without clang and libbpf. */
#include "linux/backend/backend.h"

static struct backend *open_backend(const struct backend_env *env, const struct config *config,
				    struct error *error)
{
	(void)env;
	(void)config;
	error_set(error, "this roamcastd was built with --disable-bpf");
	return NULL;
}

const struct backend_ops bpf_backend = {.name = "bpf", .open = open_backend};
