#include "srmp/mesh.h"

#include <stdlib.h>
#include <utlist.h>

void srmp_count(struct srmp *srmp, enum srmp_counter counter)
{
	srmp->proto->counters[counter]++;
}

void srmp_send(struct srmp *srmp, struct srmp_message *message, const struct hop *to, uint8_t ttl)
{
	uint8_t bytes[SRMP_HEADER_MAX];
	struct writer out = writer_of(bytes, sizeof(bytes));
	/* A Leave Group may be a stopping node's last word, which cannot wait to be repeated. */
	bool repeats = message->type != SRMP_BEACON && message->type != SRMP_LEAVE_GROUP;
	struct link_peer peer;

	srmp_write(&out, message);
	if (!to)
		carrier_send_control(&srmp->carrier, NULL, ttl, TIME(srmp, jitter_ms), repeats,
				     &out);
	else if (link_peer_of(srmp->node, to, &peer))
		carrier_send_control(&srmp->carrier, &peer, ttl, 0, repeats, &out);
	else
		srmp_count(srmp, COUNT_SRMP_NO_PATH);
}

void srmp_sign(struct srmp *srmp, struct srmp_message *message)
{
	uint8_t bytes[SRMP_HEADER_MAX];

	message->ends.proof = proof_make(srmp->node, srmp_claim(bytes, message));
}

bool srmp_is_genuine(struct srmp *srmp, const struct srmp_message *message)
{
	uint8_t bytes[SRMP_HEADER_MAX];

	return !proofs_are_required(srmp->node) ||
	       proof_check(srmp->node, &message->ends.originator, srmp_claim(bytes, message),
			   &message->ends.proof);
}

struct mesh *mesh_find(const struct srmp *srmp, const struct flow_key *key)
{
	struct mesh *mesh;

	HASH_FIND(hh, srmp->meshes, key, sizeof(*key), mesh);
	return mesh;
}

struct mesh *mesh_obtain(struct srmp *srmp, const struct flow_key *key)
{
	struct node *node = srmp->node;
	struct mesh *mesh = mesh_find(srmp, key), *siblings;
	struct group *group = mesh ? NULL : group_obtain(node, &key->group);

	if (!group)
		return mesh;
	if (HASH_COUNT(srmp->meshes) >= node_config(node)->limits.flows) {
		srmp_count(srmp, COUNT_MESH_LIMIT);
		return NULL;
	}
	mesh = mem_zalloc(sizeof(*mesh));
	mesh->key = *key;
	mesh->srmp = srmp;
	mesh->group = group;
	timer_init(&mesh->timer, node_timers(node), discovery_timer_due);
	timer_init(&mesh->reply, node_timers(node), discovery_reply_due);
	HASH_ADD(hh, srmp->meshes, key, sizeof(*key), mesh);
	siblings = group->state;
	DL_APPEND(siblings, mesh);
	group->state = siblings;
	timer_start_by(&srmp->beacon,
		       node_now(node) + node_jitter(node, TIME(srmp, beacon_interval_ms)));
	return mesh;
}

void mesh_free(struct mesh *mesh)
{
	struct mesh *siblings = mesh->group->state;

	if (mesh->is_source)
		flows_refresh_group(mesh->group);
	cache_remove(mesh, NULL);
	timer_stop(&mesh->timer);
	timer_stop(&mesh->reply);
	DL_DELETE(siblings, mesh);
	mesh->group->state = siblings;
	HASH_REMOVE(mesh->srmp->meshes, mesh);
	free(mesh->plan);
	free(mesh);
}
