/* The `bpf` back end: loads relay.bpf.c, shares its tables, and takes what it sends up. */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <event2/event.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/config/policy.h"
#include "common/forward/data_tables.h"
#include "linux/backend/backend.h"
#include "linux/backend/offload.h"
#include "linux/backend/relay.h"
#include "linux/logger.h"
#include "linux/packets.h"
#include "linux/tc.h"

#define UPCALLS_AT_ONCE 64
#define PACKET_ROOM (65536 + 64)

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
	struct ring_buffer *upcalls;
	struct event *event;
	int taken; /* in this turn of the loop */
	struct outbox *inward;
	uint8_t packet[PACKET_ROOM];
};

static struct bpf *bpf_of(struct backend *backend)
{
	return CONTAINER_OF(backend, struct bpf, backend);
}

static struct bpf_map *find_map(const struct bpf *bpf, const char *name)
{
	return bpf_object__find_map_by_name(bpf->object, name);
}

static int take_upcall(void *context, void *record, size_t size)
{
	struct bpf *bpf = context;
	const struct backend_env *env = &bpf->backend.env;
	const struct upcall *upcall = record;
	struct frame frame = {.data = bpf->packet,
			      .length = MIN(upcall->length, size - sizeof(*upcall)),
			      .iface = upcall->iface,
			      .from = upcall->from,
			      .outgoing = upcall->outgoing,
			      .counted = true};

	if (frame.length) {
		memcpy(frame.data, upcall + 1, frame.length);
		offload_finish(&frame, upcall->segment_size, env->data, env->context);
	} else {
		env->membership_hint(env->context);
	}
	/* An error ends the turn, so that a torrent cannot hold up timers and clients. */
	return ++bpf->taken < UPCALLS_AT_ONCE ? 0 : -EAGAIN;
}

static void upcalls_wait(evutil_socket_t fd, short what, void *context)
{
	struct bpf *bpf = context;

	(void)fd;
	(void)what;
	bpf->taken = 0;
	outbox_gather(bpf->backend.env.outbox, &bpf->tables.state->counters[PATH_SEND_FAILED]);
	ring_buffer__consume(bpf->upcalls);
	outbox_flush(bpf->backend.env.outbox);
}

__attribute__((format(printf, 2, 0))) static int relay_libbpf(enum libbpf_print_level level,
							      const char *format, va_list arguments)
{
	char *text, *rest;

	if (level != LIBBPF_WARN || vasprintf(&text, format, arguments) < 0)
		return 0;
	/* One message holds the verifier's whole log. */
	for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
		say(LEVEL_DEBUG, "%s", line);
	free(text);
	return 0;
}

static bool load(struct bpf *bpf, const struct config *config)
{
	LIBBPF_OPTS(bpf_object_open_opts, options, .object_name = "rc");
	uint32_t cache_bytes = data_cache_bytes(config);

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
	bpf->upcalls =
		ring_buffer__new(bpf_map__fd(find_map(bpf, "rc_upcalls")), take_upcall, bpf, NULL);
	return bpf->upcalls;
}

static void close_backend(struct backend *backend)
{
	struct bpf *bpf = bpf_of(backend);

	if (bpf->event)
		event_free(bpf->event);
	if (bpf->tables.state)
		shared_time_write(&bpf->tables.state->alive_until, 0);
	ring_buffer__free(bpf->upcalls);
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

	bpf->backend = (struct backend){&bpf_backend, *env, &bpf->tables, .uses_bpf = true};
	if (!load(bpf, config) || !share_tables(bpf))
		error_set(error, "cannot load the BPF programs: %s (they need %s)", strerror(errno),
			  errno == EPERM ? "CAP_BPF and CAP_PERFMON"
					 : "Linux 5.12 with BPF, and CAP_PERFMON; -v tells more");
	else
		bpf->inward = outbox_new(MARK_DELIVER, error);
	if (!bpf->inward) {
		close_backend(&bpf->backend);
		return NULL;
	}
	bpf->event = event_new(env->base, bpf_map__fd(find_map(bpf, "rc_upcalls")),
			       EV_READ | EV_PERSIST, upcalls_wait, bpf);
	event_add(bpf->event, NULL);
	return &bpf->backend;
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
		int cause = tc_set_filter(
			&(struct tc_filter){.index = link->index,
					    .egress = egress,
					    .program = bpf_program__fd(program),
					    .label = iface->slot | (egress ? LABEL_EGRESS : 0)});

		if (cause)
			return error_set(error, "cannot add a tc filter: %s (it needs cls_bpf)",
					 strerror(cause));
	}
	return true;
}

static void set_flow(struct backend *backend, const struct flow_key *key,
		     const struct flow_entry *entry)
{
	/* What was released from the queue goes first. */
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
