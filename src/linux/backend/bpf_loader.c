/* The `bpf` back end: loads relay.bpf.c, shares its tables, and takes what it sends up. */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/config/policy.h"
#include "common/forward/data_tables.h"
#include "linux/backend/backend.h"
#include "linux/backend/relay.h"
#include "linux/backend/upcalls.h"
#include "linux/logger.h"
#include "linux/packets.h"
#include "linux/privileges.h"
#include "linux/tc.h"

#define KERNEL_ENOTSUPP 524 /* which the C library has no name for */
#define COHERENCE_TRIALS 8

static const unsigned char relay_object[] __attribute__((aligned(8))) = {
#include "linux/backend/relay.bytes"
};

enum shared {
	SHARED_STATS,
	SHARED_HEARD,
	SHARED_DUPLICATES,
	SHARED_RECORDS,
	SHARED_CACHED,
	SHARED_STATE,
	SHARED_COUNT
};

static const char *const shared_names[] = {"rc_stats",	 "rc_heard",  "rc_duplicates",
					   "rc_records", "rc_cached", ".bss"};

struct bpf {
	struct backend backend;
	struct forward_tables tables;
	struct bpf_object *object;
	struct {
		void *start;
		size_t size;
	} mapped[SHARED_COUNT];
	int flows;
	int policy;
	struct upcalls *upcalls;
	struct outbox *inward; /* for packets to local programs */
};

static struct bpf *bpf_of(struct backend *backend)
{
	return CONTAINER_OF(backend, struct bpf, backend);
}

static struct bpf_map *find_map(const struct bpf *bpf, const char *name)
{
	return bpf_object__find_map_by_name(bpf->object, name);
}

/* The most telling line of libbpf's warnings. Its callback has no argument that could hold this. */
static char complaint[160];

__attribute__((format(printf, 2, 0))) static int relay_libbpf(enum libbpf_print_level level,
							      const char *format, va_list arguments)
{
	const char *previous = "";
	char *text, *rest;

	if (level != LIBBPF_WARN || vasprintf(&text, format, arguments) < 0)
		return 0;
	/* One message holds the verifier's whole log, which ends with the fault and then a summary.
	 */
	for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
		say(LEVEL_DEBUG, "%s", line);
		if (strncmp(line, "processed ", strlen("processed ")) == 0)
			snprintf(complaint, sizeof(complaint), "the verifier says \"%s\"",
				 previous);
		else if (!*complaint)
			snprintf(complaint, sizeof(complaint), "%s", line);
		previous = line;
	}
	free(text);
	return 0;
}

static bool load(struct bpf *bpf, const struct config *config)
{
	LIBBPF_OPTS(bpf_object_open_opts, options, .object_name = "rc");
	uint32_t cache_bytes = data_cache_bytes(config);

	*complaint = 0;
	libbpf_set_print(relay_libbpf);
	bpf->object = bpf_object__open_mem(relay_object, sizeof(relay_object), &options);
	if (!bpf->object)
		return false;
	bpf_map__set_max_entries(find_map(bpf, "rc_stats"), config->limits.flows);
	bpf_map__set_max_entries(find_map(bpf, "rc_flows"), config->limits.flows);
	bpf_map__set_max_entries(find_map(bpf, "rc_heard"), HEARD_BUCKETS);
	bpf_map__set_max_entries(find_map(bpf, "rc_duplicates"), data_duplicate_buckets(config));
	bpf_map__set_max_entries(find_map(bpf, "rc_records"), data_cache_records(config));
	bpf_map__set_value_size(find_map(bpf, "rc_cached"), cache_bytes + CACHED_LENGTH_MAX);
	bpf_map__set_initial_value(find_map(bpf, ".rodata.cache"), &cache_bytes,
				   sizeof(cache_bytes));
	return bpf_object__load(bpf->object) == 0;
}

static bool share_tables(struct bpf *bpf)
{
	for (int i = 0; i < SHARED_COUNT; i++) {
		const struct bpf_map *map = find_map(bpf, shared_names[i]);
		size_t size = (size_t)bpf_map__value_size(map) * bpf_map__max_entries(map);
		void *start =
			mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, bpf_map__fd(map), 0);

		if (start == MAP_FAILED)
			return false;
		bpf->mapped[i].start = start;
		bpf->mapped[i].size = size;
	}
	bpf->tables = (struct forward_tables){.stats = bpf->mapped[SHARED_STATS].start,
					      .heard = bpf->mapped[SHARED_HEARD].start,
					      .duplicates = bpf->mapped[SHARED_DUPLICATES].start,
					      .records = bpf->mapped[SHARED_RECORDS].start,
					      .cached = bpf->mapped[SHARED_CACHED].start,
					      .state = bpf->mapped[SHARED_STATE].start};
	bpf->flows = bpf_map__fd(find_map(bpf, "rc_flows"));
	bpf->policy = bpf_map__fd(find_map(bpf, "rc_policy"));
	bpf->upcalls = upcalls_open(&bpf->backend, bpf_map__fd(find_map(bpf, "rc_upcalls")));
	return bpf->upcalls;
}

/*
 * Whether the kernel sees at once what the daemon writes to a table. It maps tables without regard
 * to a cache that is indexed by virtual address, so some MIPS processors keep two copies of a word.
 */
static bool sharing_is_coherent(const struct bpf *bpf)
{
	int records = bpf_map__fd(find_map(bpf, "rc_records"));
	struct cache_record seen;
	bool coherent = true;

	for (uint32_t value = COHERENCE_TRIALS; value--;) {
		shared_store(&bpf->tables.records->name, value);
		coherent &= bpf_map_lookup_elem(records, &(uint32_t){0}, &seen) == 0 &&
			    seen.name == value;
	}
	return coherent;
}

static bool is_interpreted(const struct bpf *bpf)
{
	struct bpf_prog_info facts = {0};
	uint32_t size = sizeof(facts);
	int program = bpf_program__fd(bpf_object__next_program(bpf->object, NULL));

	return bpf_obj_get_info_by_fd(program, &facts, &size) == 0 && !facts.jited_prog_len;
}

static bool explain_failure(int cause, struct error *error)
{
	if (cause == ENOSYS)
		return error_set(error, "this kernel has no bpf() call (CONFIG_BPF_SYSCALL)");
	if (!privileges_allow_bpf())
		return error_set(error, "loading the BPF program needs CAP_BPF and CAP_PERFMON");
	if (cause == EPERM)
		return error_set(error,
				 "bpf() is forbidden here; it needs CAP_BPF outside any user "
				 "namespace, and no seccomp filter against it");
	if (cause == KERNEL_ENOTSUPP)
		return error_set(
			error,
			"this kernel's JIT cannot compile the BPF program, and the kernel will not "
			"interpret it (CONFIG_BPF_JIT_ALWAYS_ON, or net.core.bpf_jit_enable)");
	return error_set(error, "cannot load the BPF program: %s%s%s (-v tells more)",
			 strerror(cause), *complaint ? "; " : "", complaint);
}

static bool start(struct bpf *bpf, const struct config *config, struct error *error)
{
	if (!load(bpf, config) || !share_tables(bpf))
		return explain_failure(errno, error);
	if (!sharing_is_coherent(bpf))
		return error_set(error, "this processor's cache has aliases, so the kernel and the "
					"daemon cannot share tables");
	bpf->backend.bpf_interpreted = is_interpreted(bpf);
	bpf->inward = outbox_new(MARK_DELIVER, error);
	return bpf->inward;
}

static void close_backend(struct backend *backend)
{
	struct bpf *bpf = bpf_of(backend);

	if (bpf->tables.state)
		shared_time_write(&bpf->tables.state->alive_until, 0);
	upcalls_close(bpf->upcalls);
	for (int i = 0; i < SHARED_COUNT; i++)
		if (bpf->mapped[i].start)
			munmap(bpf->mapped[i].start, bpf->mapped[i].size);
	bpf_object__close(bpf->object);
	outbox_free(bpf->inward);
	free(bpf);
}

static struct backend *open_backend(const struct backend_env *env, const struct config *config,
				    struct error *error)
{
	struct bpf *bpf = mem_zalloc(sizeof(*bpf));

	bpf->backend = (struct backend){&bpf_backend, *env, &bpf->tables, .uses_bpf = true,
					.makes_maps = UPCALLS_RENEW_RING};
	if (start(bpf, config, error))
		return &bpf->backend;
	close_backend(&bpf->backend);
	return NULL;
}

static struct policy_key key_of(const struct prefix *prefix)
{
	uint32_t mapped = addr_family(&prefix->addr) == FAMILY_IPV4 ? ADDR_IPV4_OFFSET * 8 : 0;

	return (struct policy_key){mapped + prefix->length, prefix->addr};
}

static bool is_among(const struct policy_key *key, const struct policy_entry *entries, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (addr_equal(&entries[i].prefix.addr, &key->addr) &&
		    key_of(&entries[i].prefix).length == key->length)
			return true;
	return false;
}

/* New entries go in before old ones go out, so that an unchanged group is never without one. */
static void configure(struct backend *backend, const struct config *config)
{
	struct bpf *bpf = bpf_of(backend);
	size_t count;
	struct policy_entry *entries = policy_entries(config, &count);
	struct policy_key kept, next;
	bool any_kept = false;

	for (size_t i = 0; i < count; i++) {
		struct policy_key key = key_of(&entries[i].prefix);
		struct policy_value value = {.routed = entries[i].rule != NULL};

		if (entries[i].rule)
			value.ports = entries[i].rule->ports;
		if (bpf_map_update_elem(bpf->policy, &key, &value, BPF_ANY) < 0)
			say(LEVEL_ERROR, "cannot give the kernel the rule for %s: %s",
			    prefix_text(&entries[i].prefix).text, strerror(errno));
	}
	while (bpf_map_get_next_key(bpf->policy, any_kept ? &kept : NULL, &next) == 0) {
		if (is_among(&next, entries, count) ||
		    bpf_map_delete_elem(bpf->policy, &next) < 0) {
			kept = next;
			any_kept = true;
		}
	}
	free(entries);
}

static bool attach(struct backend *backend, const struct iface *iface, const struct link_info *link,
		   struct error *error)
{
	const struct bpf_program *program = bpf_object__next_program(bpf_of(backend)->object, NULL);

	for (int egress = 0; egress < 2; egress++) {
		struct tc_filter filter = {.index = link->index,
					   .egress = egress,
					   .program = bpf_program__fd(program),
					   .label = iface->slot | (egress ? LABEL_EGRESS : 0)};

		if (!tc_set_filter(&filter, error))
			return false;
	}
	return true;
}

static void set_flow(struct backend *backend, const struct flow_key *key,
		     const struct flow_entry *entry)
{
	/* Packets that were held for a route must leave before the kernel relays newer ones. */
	outbox_push(backend->env.outbox);
	/* Without an entry the packets go through the daemon, which is only slower. */
	if (!entry || bpf_map_update_elem(bpf_of(backend)->flows, key, entry, BPF_ANY) < 0)
		bpf_map_delete_elem(bpf_of(backend)->flows, key);
}

static bool deliver(struct backend *backend, uint8_t slot, const struct mac *to,
		    const uint8_t *packet, size_t length)
{
	return outbox_send(bpf_of(backend)->inward, backend->tables->state->ifaces[slot].index, to,
			   packet, length);
}

const struct backend_ops bpf_backend = {
	.name = "bpf",
	.open = open_backend,
	.close = close_backend,
	.configure = configure,
	.attach = attach,
	.set_flow = set_flow,
	.deliver = deliver,
};
