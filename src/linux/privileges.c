#include "linux/privileges.h"

#include <cap-ng.h>
#include <errno.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/utsname.h>
#include <unistd.h>

bool identity_find(struct identity *identity, const char *name, struct error *error)
{
	const struct passwd *user = name ? getpwnam(name) : NULL;

	*identity = (struct identity){.uid = geteuid(), .gid = getegid()};
	if (name && !user)
		return error_set(error, "there is no user \"%s\"", name);
	if (user)
		*identity =
			(struct identity){user->pw_uid != geteuid(), user->pw_uid, user->pw_gid};
	return true;
}

bool privileges_check(struct error *error)
{
	bool admin, raw;

	capng_get_caps_process();
	admin = capng_have_capability(CAPNG_EFFECTIVE, CAP_NET_ADMIN);
	raw = capng_have_capability(CAPNG_EFFECTIVE, CAP_NET_RAW);
	if (admin && raw)
		return true;
	return error_set(error, "missing privileges: %s%s%s; run it as root",
			 admin ? "" : "CAP_NET_ADMIN", admin || raw ? "" : " and ",
			 raw ? "" : "CAP_NET_RAW");
}

bool privileges_allow_bpf(void)
{
	capng_get_caps_process();
	return capng_have_capability(CAPNG_EFFECTIVE, CAP_SYS_ADMIN) ||
	       (capng_have_capability(CAPNG_EFFECTIVE, CAP_BPF) &&
		capng_have_capability(CAPNG_EFFECTIVE, CAP_PERFMON));
}

/* Since Linux 5.19, holding a map's descriptor is enough. */
bool privileges_guard_maps(void)
{
	struct utsname system;
	char *rest;
	long major;

	if (uname(&system) < 0)
		return true;
	major = strtol(system.release, &rest, 10);
	return major < 5 || (major == 5 && strtol(rest + 1, NULL, 10) < 19);
}

bool privileges_drop(const struct identity *identity, bool bpf, struct error *error)
{
	capng_type_t held = (capng_type_t)(CAPNG_EFFECTIVE | CAPNG_PERMITTED);
	bool may_bound;
	int result;

	capng_get_caps_process();
	may_bound = capng_have_capability(CAPNG_EFFECTIVE, CAP_SETPCAP);
	bpf = bpf && capng_have_capability(CAPNG_PERMITTED, CAP_BPF);
	capng_clear(CAPNG_SELECT_ALL);
	capng_update(CAPNG_ADD, held, CAP_NET_ADMIN);
	capng_update(CAPNG_ADD, held, CAP_NET_RAW);
	if (bpf)
		capng_update(CAPNG_ADD, held, CAP_BPF);
	if (identity->change)
		result = capng_change_id((int)identity->uid, (int)identity->gid,
					 (capng_flags_t)(CAPNG_DROP_SUPP_GRP |
							 (may_bound ? CAPNG_CLEAR_BOUNDING : 0)));
	else
		result = capng_apply(may_bound ? CAPNG_SELECT_BOTH : CAPNG_SELECT_CAPS);
	if (result < 0 || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0)
		return error_set(error, "cannot drop privileges: %s%s", strerror(errno),
				 identity->change ? " (--user needs CAP_SETUID and CAP_SETGID)"
						  : "");
	return true;
}
