#include <stdlib.h>
#include <string.h>
#include <utlist.h>

#include "srmp/mesh.h"

static bool same_receiver(const struct cached_route *a, const struct cached_route *b)
{
	return addr_equal(a->record, b->record);
}

/* A route from the newest request is the surest, and of those the shortest is best. */
static bool is_better(const struct cached_route *a, const struct cached_route *b)
{
	if (a->broken != b->broken)
		return b->broken;
	if (a->sequence != b->sequence)
		return a->noted_at > b->noted_at;
	return a->length < b->length;
}

static void route_free(struct mesh *mesh, struct cached_route *route)
{
	struct cached_route **link = &mesh->routes;

	while (*link != route)
		link = &(*link)->next;
	*link = route->next;
	mesh->srmp->route_count--;
	mesh->plan_is_stale = true;
	free(route);
}

bool cache_add(struct mesh *mesh, const struct srmp_message *reply, const struct hop *from)
{
	struct srmp *srmp = mesh->srmp;
	size_t size = reply->count * sizeof(struct addr), kept = 0;
	struct cached_route *route, *worst = NULL;
	bool is_second = false;

	LL_FOREACH(mesh->routes, route) {
		if (!addr_equal(route->record, reply->list))
			continue;
		kept++;
		is_second |= route->sequence == reply->sequence;
		if (!worst || is_better(worst, route))
			worst = route;
	}
	if (worst && kept >= ROUTES_PER_RECEIVER)
		route_free(mesh, worst);
	if (srmp->route_count >= SETTINGS(srmp)->srmp_routes) {
		srmp_count(srmp, COUNT_CACHE_LIMIT);
		return is_second;
	}
	route = mem_zalloc(sizeof(*route) + size);
	*route = (struct cached_route){*from, reply->sequence, .noted_at = node_now(srmp->node),
				       .length = reply->count};
	memcpy(route->record, reply->list, size);
	LL_APPEND(mesh->routes, route);
	srmp->route_count++;
	mesh->plan_is_stale = true;
	return is_second;
}

void cache_remove(struct mesh *mesh, const struct addr *receiver)
{
	struct cached_route *route, *next;

	LL_FOREACH_SAFE(mesh->routes, route, next)
		if (!receiver || addr_equal(route->record, receiver))
			route_free(mesh, route);
}

void cache_expire(struct mesh *mesh)
{
	struct cached_route *route, *next;

	LL_FOREACH_SAFE(mesh->routes, route, next)
		if (node_now(mesh->srmp->node) - route->noted_at >
		    TIME(mesh->srmp, route_validation_timeout_ms))
			route_free(mesh, route);
}

static const struct cached_route *best_for(const struct mesh *mesh,
					   const struct cached_route *route)
{
	const struct cached_route *best = NULL;

	for (const struct cached_route *each = mesh->routes; each; each = each->next)
		if (same_receiver(each, route) && (!best || is_better(each, best)))
			best = each;
	return best ? best : route;
}

static bool uses_link(const struct mesh *mesh, const struct cached_route *route,
		      const struct addr *from, const struct addr *to)
{
	for (size_t i = 0; i < route->length; i++)
		if (addr_equal(&route->record[i], to))
			return i + 1 < route->length ? addr_equal(&route->record[i + 1], from)
						     : node_owns(mesh->srmp->node, from);
	return false;
}

/* A broken route stays as a last resort: a few lost beacons look the same as a break. */
bool cache_break_link(struct mesh *mesh, const struct addr *from, const struct addr *to)
{
	bool cut_off = false;

	for (struct cached_route *route = mesh->routes; route; route = route->next) {
		const struct cached_route *other;

		if (route->broken || !uses_link(mesh, route, from, to))
			continue;
		route->broken = mesh->plan_is_stale = true;
		other = best_for(mesh, route);
		cut_off |= other->broken || serial_diff(route->sequence, other->sequence, 16) > 0;
	}
	return cut_off;
}

/* Lists the route's forwarders. Returns false if some did not fit. */
static bool add_forwarders(struct srmp_message *plan, const struct cached_route *route)
{
	for (size_t i = route->length - 1; i > 0; i--) {
		size_t at = 0;

		while (at < plan->count && !addr_equal(&plan->list[at], &route->record[i]))
			at++;
		if (at == SRMP_LIST_MAX)
			return false;
		if (at == plan->count)
			plan->list[plan->count++] = route->record[i];
	}
	return true;
}

void cache_plan(const struct mesh *mesh, struct srmp_message *plan)
{
	*plan = (struct srmp_message){.type = SRMP_DATA};
	for (const struct cached_route *route = mesh->routes; route; route = route->next)
		if (best_for(mesh, route) == route && !add_forwarders(plan, route))
			plan->floods = true;
	for (const struct cached_route *route = mesh->routes; route; route = route->next)
		if (!route->broken && route->sequence == best_for(mesh, route)->sequence)
			add_forwarders(plan, route);
	if (plan->floods)
		plan->count = 0;
}
