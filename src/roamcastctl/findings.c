/* `doctor`: what is wrong on this node, or with a group anywhere in the mesh, and the cures. */
#include <stdlib.h>
#include <string.h>

#include "roamcastctl/survey.h"

void print_findings(json_object *findings)
{
	for (size_t i = 0; i < json_object_array_length(findings); i++) {
		json_object *finding = json_object_array_get_idx(findings, i);
		const char *node = text_of(finding, "node");

		printf("%s%s%s: %s\n    %s\n", text_of(finding, "check"), *node ? " on " : "", node,
		       text_of(finding, "finding"), text_of(finding, "cure"));
	}
}

static int conclude(const struct invocation *invocation, json_object *findings, const char *if_none)
{
	size_t count = json_object_array_length(findings);

	if (invocation->json)
		render(invocation, findings);
	else if (count)
		print_findings(findings);
	else
		puts(if_none);
	return count ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* A node that has no address in the group's family can still be asked in the other family. */
static void add_unaddressed(const struct invocation *invocation, json_object *survey)
{
	bool ipv6 = strchr(text_of(survey, "group"), ':');
	struct invocation request = {.socket_path = invocation->socket_path,
				     .command = "interfaces"};
	json_object *interfaces = NULL, *other = NULL, *finding, *known;

	if (connection_ask(&request, &interfaces) && !ipv6 &&
	    strstr(json_object_to_json_string(interfaces), "fe80:"))
		other = survey_ask(invocation, "ipv6");
	FOR_EACH_ROW(finding, other, "findings") {
		bool is_news = text_is(finding, "check", "address");

		FOR_EACH_ROW(known, survey, "findings")
			is_news &= !text_is(known, "finding", text_of(finding, "finding"));
		if (is_news)
			json_object_array_add(json_object_object_get(survey, "findings"),
					      json_object_get(finding));
	}
	json_object_put(other);
	json_object_put(interfaces);
}

/* A sound mesh drops these all the time, since a radio overhears its neighbors' copies. */
static bool is_overheard(const char *counter)
{
	static const char *const names[] = {"drop_no_listener_or_next_hop", "drop_encap_duplicate",
					    "drop_aodv_repeated",	    "drop_admr_repeated",
					    "drop_srmp_repeated",	    "drop_odmrp_stale",
					    "drop_dsr_already_on_route"};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (strcmp(counter, names[i]) == 0)
			return true;
	return false;
}

static void print_drops(json_object *node)
{
	struct json_object_iter drop;

	json_object_object_foreachC(json_object_object_get(node, "drops"), drop)
		if (!is_overheard(drop.key))
			printf("%s counted %s %s during the survey, over all groups.\n",
			       text_of(node, "address"), json_object_get_string(drop.val),
			       drop.key);
}

static void print_context(json_object *survey, bool with_drops)
{
	json_object *node;

	FOR_EACH_ROW(node, survey, "nodes") {
		print_gap(node);
		if (with_drops)
			print_drops(node);
	}
}

void print_gap(json_object *node)
{
	const char *address = text_of(node, "address");

	if (text_is(node, "state", "silent"))
		printf("%s did not answer.\n", address);
	else if (text_is(node, "state", "old"))
		printf("%s runs an older release, which reports no rates or findings.\n", address);
	else if (text_is(node, "state", "partial"))
		printf("%s is behind a node of an older release, which drops its report.\n",
		       address);
	else if (number_of(node, "omitted"))
		printf("%s had more to report than fits in a packet.\n", address);
}

static int examine_group(const struct invocation *invocation)
{
	json_object *survey = survey_ask(invocation, invocation->arguments[0]);
	int status;

	if (!survey)
		return EXIT_FAILURE;
	if (survey_lacks_an_end(survey))
		add_unaddressed(invocation, survey);
	status = conclude(invocation, json_object_object_get(survey, "findings"),
			  "Nothing seems wrong on the nodes that answered.");
	if (!invocation->json)
		print_context(survey, status != EXIT_SUCCESS);
	json_object_put(survey);
	return status;
}

int run_doctor(const struct invocation *invocation)
{
	json_object *findings;
	int status;

	if (invocation->count)
		return examine_group(invocation);
	if (!connection_ask(invocation, &findings))
		return EXIT_FAILURE;
	status = conclude(invocation, findings,
			  "Nothing seems wrong on this node. \"roamcastctl doctor GROUP\" asks the "
			  "whole mesh.");
	json_object_put(findings);
	return status;
}
