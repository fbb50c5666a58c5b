/* Filters on a device's clsact qdisc. Functions that return an int give 0 or an errno value. */
#ifndef LINUX_TC_H
#define LINUX_TC_H

#include "common/lib/text.h"
#include "linux/classic.h"

/* The order of the daemon's filters on a hook. tc_layout.c gives each place its priority. */
enum tc_place {
	TC_PLACE_ANY, /* for every protocol */
	TC_PLACE_IPV4_DROP,
	TC_PLACE_IPV6_DROP,
	TC_PLACE_IPV4,
	TC_PLACE_IPV6,
	TC_PLACE_COUNT
};

/* Where a device's clsact qdisc comes from. */
enum tc_origin {
	TC_FOUND,
	TC_ADDED,
	TC_WAS_INGRESS /* it stands in for an ingress qdisc, and has that one's filters */
};

struct tc_filter {
	uint32_t index;
	bool egress;
	enum tc_place place;
	const struct classic *classic; /* if NULL, `program` is a loaded BPF program */
	int program;
	uint16_t label; /* what `program` reads as tc_classid */
	/* Where matching packets go. With 0, the program's result is a TC_ACT_ verdict. */
	uint32_t divert_to;
	bool divert_inward;
};

/*
 * Gives the device a clsact qdisc if it has none, and then changes `origin`. Returns EEXIST if an
 * ingress qdisc is in the way, with filters that cannot be taken over.
 */
int tc_keep_qdisc(uint32_t index, enum tc_origin *origin);
/*
 * A shaper that stops deletes its ifb, and would delete its filters with its ingress qdisc. Where
 * clsact stands in for that, they would stay and drop all that arrives. This removes them.
 */
void tc_remove_dead_ends(uint32_t index, enum tc_origin *origin);
/* Like tc_keep_qdisc(), but always sets `origin`, and removes an earlier run's filters. */
int tc_prepare(uint32_t index, enum tc_origin *origin);
/*
 * Sets the filter, in place of any that has the same place. If ours must move ahead of another's,
 * all of ours on the hook are removed first, so set them all in turn. The error names a missing
 * module rightly if a filter that diverts nothing was set first.
 */
bool tc_set_filter(const struct tc_filter *filter, struct error *error);
/* Whether both hooks have a filter of ours. */
bool tc_has_filters(uint32_t index);
/* Returns the priority of another filter that redirects packets before ours see them, or 0. */
uint32_t tc_find_diverter(uint32_t index);
/* Removes our filters, and leaves the qdisc as it was found unless others need it by now. */
void tc_clear(uint32_t index, enum tc_origin origin);

#endif
