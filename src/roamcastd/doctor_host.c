#include "roamcastd/doctor_host.h"

PRINTF_LIKE(4)
static void add_finding(json_object *findings, const char *check, const char *cure,
			const char *format, ...)
{
	json_object *row = report_row(findings);
	struct error finding;

	TEXT_FORMAT(finding.text, format);
	text_clean(finding.text);
	report_text(row, "check", check);
	report_text(row, "finding", finding.text);
	report_text(row, "cure", cure);
}

static void check_mtu(const struct daemon *daemon, json_object *findings)
{
	const struct forward_state *state = daemon->backend->tables->state;
	uint64_t dropped = shared_count_read(&state->counters[PATH_MTU]);

	for (const struct device *each = daemon->devices; each < daemon->devices + IFACES_MAX;
	     each++)
		if (dropped && each->attached && each->link.mtu == state->narrowest_mtu)
			add_finding(findings, "mtu",
				    "Raise its MTU, or have programs send shorter datagrams.",
				    "%llu packets were too long for a link; %s has MTU %u.",
				    (unsigned long long)dropped, each->name, each->link.mtu);
}

void doctor_examine_host(const struct daemon *daemon, json_object *findings)
{
	check_mtu(daemon, findings);
}
