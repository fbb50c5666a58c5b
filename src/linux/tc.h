/* Filters on a device's clsact qdisc. Functions that return an int give 0 or an errno value. */
#ifndef LINUX_TC_H
#define LINUX_TC_H

#include "common/lib/text.h"
#include "linux/classic.h"

/* Each filter has its own priority, in a range that nothing else is likely to use. */
enum tc_place {
	TC_PLACE_ANY, /* for every protocol */
	TC_PLACE_IPV4_DROP,
	TC_PLACE_IPV6_DROP,
	TC_PLACE_IPV4,
	TC_PLACE_IPV6,
	TC_PLACE_COUNT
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
 * Gives the device a clsact qdisc if it has none, and removes an earlier run's filters. Sets `own`
 * if the qdisc is the daemon's to remove. Returns EEXIST if an ingress qdisc is in the way.
 */
int tc_prepare(uint32_t index, bool *own);
/*
 * Sets the filter, in place of any that has the same place. The error names a missing module
 * rightly if a filter that diverts nothing was set first.
 */
bool tc_set_filter(const struct tc_filter *filter, struct error *error);
/* Removes our filters, and our own qdisc unless others use it by now. */
void tc_clear(uint32_t index, bool own);

#endif
