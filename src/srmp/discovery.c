/*
 * The request phase and the reply phase.
 *
 * The draft lets a reply go to any neighbor that passes the thresholds, which need not lead to the
 * source. Here only neighbors that had the request earlier are considered. It also sends the
 * request just once, so that later members and other partitions would never be reached; here it is
 * repeated while the source sends.
 */
#include "common/node/membership.h"
#include "srmp/mesh.h"

#define FIRST_REQUESTS 2
#define LEAST_REQUEST_INTERVAL SEC(1)

static void request(struct mesh *mesh)
{
	struct srmp *srmp = mesh->srmp;
	struct srmp_message message = {SRMP_JOIN_REQUEST, .ends.originator = mesh->key.source,
				       .sequence = ++srmp->sequence, .group = mesh->key.group};

	mesh->sequence = message.sequence;
	mesh->requested_at = node_now(srmp->node);
	mesh->requests++;
	srmp_count(srmp, COUNT_REQUESTS);
	srmp_sign(srmp, &message);
	srmp_send(srmp, &message, NULL, REQUEST_TTL);
	timer_start_at(&mesh->timer,
		       node_now(srmp->node) + (mesh->is_ready ? TIME(srmp, request_interval_ms)
							      : TIME(srmp, route_wait_ms)));
}

void discovery_renew(struct flow *flow)
{
	struct mesh *mesh = mesh_find(flow->group->proto->state, &flow->key);

	if (mesh && mesh->is_source && mesh->is_ready)
		request(mesh);
}

void discovery_start(struct mesh *mesh)
{
	if (mesh->is_source)
		return;
	mesh->is_source = true;
	mesh->closer_count = 0;
	timer_stop(&mesh->reply);
	cache_remove(mesh, NULL);
	request(mesh);
}

void discovery_hasten(struct mesh *mesh)
{
	timer_start_by(&mesh->timer, MAX(node_now(mesh->srmp->node),
					 mesh->requested_at + LEAST_REQUEST_INTERVAL));
}

void discovery_timer_due(struct timer *timer)
{
	struct mesh *mesh = CONTAINER_OF(timer, struct mesh, timer);
	const struct flow *flow = flow_find(mesh->srmp->node, &mesh->key);

	if (!mesh->is_source || !flow ||
	    (mesh->is_ready && flow_heard_at(flow) < mesh->requested_at)) {
		mesh_free(mesh);
	} else if (!mesh->is_ready && (mesh->routes || mesh->requests >= FIRST_REQUESTS)) {
		mesh->is_ready = true;
		timer_start_at(timer, mesh->requested_at + TIME(mesh->srmp, request_interval_ms));
		flows_refresh_group(mesh->group);
	} else {
		request(mesh);
	}
}

static void note_relayer(struct mesh *mesh, const struct message *packet)
{
	struct relayer relayer = {packet->from, packet->ttl};

	for (size_t i = 0; i < mesh->closer_count; i++)
		if (hop_equal(&mesh->closer[i].hop, &packet->from))
			return;
	if (packet->ttl >= mesh->ttl && mesh->closer_count < CLOSER_MAX)
		mesh->closer[mesh->closer_count++] = relayer;
	else if (packet->ttl > mesh->spare.ttl)
		mesh->spare = relayer;
	/* A copy that was held back on its way may still give a receiver its second route. */
	if (mesh->replies == 1)
		timer_start_by(&mesh->reply, node_now(mesh->srmp->node));
}

/* A lower number long after the last request is from a source that has started afresh. */
static bool is_new(const struct mesh *mesh, uint16_t sequence)
{
	int32_t ahead = serial_diff(sequence, mesh->sequence, 16);
	usec_t age = node_now(mesh->srmp->node) - mesh->requested_at;

	return ahead > 0 || (ahead < 0 && age > TIME(mesh->srmp, route_wait_ms) &&
			     !flood_is_straggler(-ahead, age));
}

void join_request_handle(struct flood_queue *queue, const void *decoded,
			 const struct message *packet)
{
	struct srmp *srmp = CONTAINER_OF(queue, struct srmp, waiting_requests);
	const struct srmp_message *message = decoded;
	struct flow_key key = {message->group, message->ends.originator};
	struct mesh *mesh = mesh_find(srmp, &key);
	struct srmp_message copy = *message;

	/* A reload may have given the group to another protocol while the request waited. */
	if (!group_is_ours(srmp->proto, &key.group, &packet->from))
		return;
	if (node_owns(srmp->node, &key.source) ||
	    (mesh && (mesh->is_source || !is_new(mesh, message->sequence)))) {
		if (mesh && !mesh->is_source && mesh->sequence == message->sequence)
			note_relayer(mesh, packet);
		srmp_count(srmp, COUNT_SRMP_REPEATED);
		return;
	}
	mesh = srmp_is_genuine(srmp, message) ? mesh_obtain(srmp, &key) : NULL;
	if (!mesh)
		return;
	mesh->sequence = message->sequence;
	mesh->requested_at = node_now(srmp->node);
	mesh->ttl = packet->ttl;
	mesh->closer_count = 0;
	mesh->spare.ttl = 0;
	mesh->replies = 0;
	note_relayer(mesh, packet);
	timer_start_at(&mesh->timer,
		       node_now(srmp->node) + TIME(srmp, route_validation_timeout_ms));
	timer_start_at(&mesh->reply, node_now(srmp->node) + TIME(srmp, reply_delay_ms) +
					     node_jitter(srmp->node, TIME(srmp, reply_delay_ms)));
	if (packet->ttl > 1)
		srmp_send(srmp, &copy, NULL, MIN(packet->ttl, REQUEST_TTL) - 1);
}

static void reply_by(struct mesh *mesh, const struct hop *hop)
{
	struct srmp *srmp = mesh->srmp;
	const struct addr *own = node_address(srmp->node, FAMILY_IPV4);
	struct srmp_message reply = {SRMP_JOIN_REPLY,
				     .ends = {*own, .destination = mesh->key.source},
				     .sequence = mesh->sequence,
				     .group = mesh->key.group,
				     .addrs = {hop->addr},
				     .list = {*own},
				     .count = 1};

	if (mesh->replies == ROUTES_PER_RECEIVER ||
	    (mesh->replies && hop_equal(hop, &mesh->replied_by)))
		return;
	if (!mesh->replies++)
		mesh->replied_by = *hop;
	srmp_count(srmp, COUNT_REPLIES);
	srmp_sign(srmp, &reply);
	srmp_send(srmp, &reply, hop, REQUEST_TTL);
}

/*
 * A receiver answers by two neighbors if both are fit, which gives the source a second route. The
 * second need not be closer to the source. Jitter decides which way round a request reaches a node
 * first, so even a neighbor that had it from this receiver may have a way of its own.
 */
void discovery_reply_due(struct timer *timer)
{
	struct mesh *mesh = CONTAINER_OF(timer, struct mesh, reply);
	struct hop chosen[ROUTES_PER_RECEIVER];
	size_t count = stability_choose(mesh, NULL, chosen);

	if (!membership_wants(mesh->group, &mesh->key.source))
		return;
	if (count == 1 && mesh->ttl < REQUEST_TTL && mesh->spare.ttl &&
	    stability_is_fit(mesh->srmp, &mesh->spare.hop))
		chosen[count++] = mesh->spare.hop;
	for (size_t i = 0; i < count; i++)
		reply_by(mesh, &chosen[i]);
}

static bool may_extend(const struct srmp *srmp, const struct srmp_message *reply)
{
	for (size_t i = 0; i < reply->count; i++)
		if (node_owns(srmp->node, &reply->list[i]))
			return false;
	return reply->count && reply->count < SRMP_LIST_MAX &&
	       addr_equal(reply->list, &reply->ends.originator);
}

void route_record_receive(struct srmp *srmp, struct srmp_message *reply,
			  const struct message *packet)
{
	struct mesh *mesh =
		mesh_find(srmp, &(struct flow_key){reply->group, reply->ends.destination});
	struct hop chosen[ROUTES_PER_RECEIVER];
	const struct hop *next = chosen;
	bool is_second;
	size_t count;

	if (!mesh || !may_extend(srmp, reply)) {
		srmp_count(srmp, COUNT_SRMP_NO_PATH);
		return;
	}
	if (!srmp_is_genuine(srmp, reply))
		return;
	count = stability_choose(mesh, reply, chosen);
	/* A receiver's second reply ends at a node whose only way leads back through it. */
	if (!count && !mesh->is_source)
		return;
	is_second = cache_add(mesh, reply, &packet->from);
	if (!count)
		return;
	/* Two routes of one receiver that meet here part again, so that one break spares either. */
	if (is_second)
		next += count - 1;
	reply->addrs[0] = next->addr;
	reply->list[reply->count++] = *node_address(srmp->node, FAMILY_IPV4);
	srmp_send(srmp, reply, next, REQUEST_TTL);
}
