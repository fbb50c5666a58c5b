/* The relay sets of RFC 6621, E-CDS (appendix A.4) and S-MPR (B.4), from the two-hop graph. */
#include <stdlib.h>

#include "common/lib/util.h"
#include "flood/nhdp.h"

struct router {
	struct addr id; /* its largest address */
	int priority;
	int willingness;
	bool is_neighbor;
	bool visited;
	bool chosen;
	unsigned routes; /* of a two-hop router: the willing neighbors that reach it */
	unsigned gain;	 /* of a neighbor: the uncovered routers that it reaches */
};

struct name {
	struct addr addr;
	struct router *router;
	UT_hash_handle hh;
};

struct edge {
	struct router *neighbor, *other;
};

struct graph {
	struct router self;
	struct router *routers;
	size_t router_count;
	struct name *names, *index;
	size_t name_count;
	struct edge *edges;
	size_t edge_count;
};

static struct router *find(const struct graph *graph, const struct addr *addr)
{
	struct name *name;

	HASH_FIND(hh, graph->index, addr, sizeof(*addr), name);
	return name ? name->router : NULL;
}

/* Gives a router one more address, or makes a router for it. */
static struct router *name_router(struct graph *graph, const struct addr *addr,
				  struct router *router)
{
	struct router *known = find(graph, addr);
	struct name *name;

	if (known)
		return router ? router : known;
	if (!router) {
		router = &graph->routers[graph->router_count++];
		router->priority = NO_PRIORITY;
	}
	name = &graph->names[graph->name_count++];
	name->addr = *addr;
	name->router = router;
	HASH_ADD(hh, graph->index, addr, sizeof(*addr), name);
	if (addr_compare(addr, &router->id) > 0)
		router->id = *addr;
	return router;
}

static void add_neighbors(struct graph *graph, const struct nhdp *nhdp)
{
	for (const struct nhdp_link *link = nhdp->links; link; link = link->hh.next) {
		struct router *router = NULL;

		if (link->status != LINK_SYMMETRIC)
			continue;
		router = name_router(graph, &link->hop.addr, NULL);
		for (size_t i = 0; i < link->addr_count; i++)
			name_router(graph, &link->addrs[i], router);
		/* Another daemon's hellos may have made a second link to the same router. */
		if (!router->is_neighbor || link->priority != NO_PRIORITY) {
			router->priority = link->priority;
			router->willingness = link->willingness;
		}
		router->is_neighbor = true;
	}
}

static void add_edges(struct graph *graph, const struct nhdp *nhdp)
{
	for (const struct nhdp_link *link = nhdp->links; link; link = link->hh.next) {
		for (size_t i = 0; i < link->two_hop_count; i++) {
			struct router *other = name_router(graph, &link->two_hops[i].addr, NULL);

			if (!other->is_neighbor)
				other->priority = link->two_hops[i].priority;
			graph->edges[graph->edge_count++] =
				(struct edge){find(graph, &link->hop.addr), other};
		}
	}
}

static void build(struct graph *graph, const struct nhdp *nhdp)
{
	const struct node *node = nhdp->proto->node;
	size_t most = 0;

	for (const struct nhdp_link *link = nhdp->links; link; link = link->hh.next)
		most += link->addr_count + link->two_hop_count;
	*graph = (struct graph){.self.priority = nhdp->priority,
				.routers = mem_zalloc(most * sizeof(*graph->routers)),
				.names = mem_zalloc(most * sizeof(*graph->names)),
				.edges = mem_zalloc(most * sizeof(*graph->edges))};
	FOR_EACH_IFACE(slot, iface_speakers(node, nhdp->family)) {
		struct hop own[OWN_ADDRS_MAX];

		for (size_t i = nhdp_own_addresses(nhdp, slot, own); i-- > 0;)
			if (addr_compare(&own[i].addr, &graph->self.id) > 0)
				graph->self.id = own[i].addr;
	}
	add_neighbors(graph, nhdp);
	add_edges(graph, nhdp);
}

static bool outranks(const struct router *a, const struct router *b)
{
	return a->priority != b->priority ? a->priority > b->priority
					  : addr_compare(&a->id, &b->id) > 0;
}

static bool spread(const struct graph *graph, const struct router *from, struct router *to)
{
	if (to->visited || !from->visited || !outranks(from, &graph->self))
		return false;
	to->visited = true;
	return true;
}

/* A node relays unless routers that outrank it connect all its neighbors. */
static bool is_ecds_relay(struct graph *graph)
{
	struct router *end = graph->routers + graph->router_count, *top = NULL;
	bool grew = true;

	for (struct router *each = graph->routers; each < end && each->is_neighbor; each++)
		if (!top || outranks(each, top))
			top = each;
	if (!top)
		return false;
	top->visited = true;
	while (grew) {
		grew = false;
		for (const struct edge *edge = graph->edges;
		     edge < graph->edges + graph->edge_count; edge++)
			grew |= spread(graph, edge->neighbor, edge->other) ||
				spread(graph, edge->other, edge->neighbor);
	}
	for (const struct router *each = graph->routers; each < end && each->is_neighbor; each++)
		if (!each->visited)
			return true;
	return false;
}

static bool is_better_mpr(const struct router *a, const struct router *b)
{
	if (a->willingness != b->willingness)
		return a->willingness > b->willingness;
	return a->gain != b->gain ? a->gain > b->gain : outranks(a, b);
}

/* The willing neighbor that would cover the most, or NULL if nothing is left to cover. */
static struct router *next_mpr(struct graph *graph)
{
	const struct edge *end = graph->edges + graph->edge_count;
	struct router *best = NULL;

	for (const struct edge *edge = graph->edges; edge < end; edge++) {
		edge->neighbor->gain = 0;
		if (edge->neighbor->chosen)
			edge->other->routes = 0;
	}
	for (const struct edge *edge = graph->edges; edge < end; edge++)
		edge->neighbor->gain += edge->other->routes > 0;
	for (const struct edge *edge = graph->edges; edge < end; edge++)
		if (edge->neighbor->gain && edge->neighbor->willingness > 0 &&
		    (!best || is_better_mpr(edge->neighbor, best)))
			best = edge->neighbor;
	return best;
}

static void choose_mprs(struct graph *graph)
{
	const struct edge *end = graph->edges + graph->edge_count;
	struct router *next;

	for (const struct edge *edge = graph->edges; edge < end; edge++)
		edge->other->routes += !edge->other->is_neighbor && edge->neighbor->willingness > 0;
	for (const struct edge *edge = graph->edges; edge < end; edge++)
		edge->neighbor->chosen |=
			edge->neighbor->willingness == SMF_PRIORITY_MAX ||
			(edge->neighbor->willingness > 0 && edge->other->routes == 1);
	while ((next = next_mpr(graph)))
		next->chosen = true;
}

bool relay_sets_choose(struct nhdp *nhdp)
{
	struct graph graph;
	bool changed = false;

	build(&graph, nhdp);
	nhdp->is_ecds_relay = is_ecds_relay(&graph);
	if (nhdp->chooses_mprs)
		choose_mprs(&graph);
	for (struct nhdp_link *link = nhdp->links; link; link = link->hh.next) {
		bool chosen =
			link->status == LINK_SYMMETRIC && find(&graph, &link->hop.addr)->chosen;

		changed |= chosen != link->is_mpr;
		link->is_mpr = chosen;
	}
	HASH_CLEAR(hh, graph.index);
	free(graph.routers);
	free(graph.names);
	free(graph.edges);
	return changed;
}
