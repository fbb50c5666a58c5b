#include "roamcastctl/survey.h"

#include <stdlib.h>
#include <string.h>

#include "common/link/link.h"
#include "common/node/show.h"

/* Every neighbor repeats the question, so one that has been silent for longer is out of reach. */
#define LINK_IDLE_MOST_S 3

json_object *row_at(json_object *object, const char *key, size_t index)
{
	json_object *list = json_object_object_get(object, key);

	return json_object_is_type(list, json_type_array) ? json_object_array_get_idx(list, index)
							  : NULL;
}

bool text_is(json_object *object, const char *key, const char *text)
{
	return strcmp(text_of(object, key), text) == 0;
}

static json_object *find_row(json_object *object, const char *list, const char *key,
			     const char *text)
{
	json_object *row;

	FOR_EACH_ROW(row, object, list)
		if (text_is(row, key, text))
			return row;
	return NULL;
}

json_object *survey_node(json_object *survey, const char *address)
{
	return find_row(survey, "nodes", "address", address);
}

json_object *survey_flow(json_object *node, const char *source)
{
	return find_row(node, "flows", "source", source);
}

static void copy(json_object *to, json_object *from, const char *key)
{
	json_object_object_add(to, key, json_object_get(json_object_object_get(from, key)));
}

static bool has(json_object *object, const char *key)
{
	return json_object_object_get(object, key);
}

static json_object *decimal(double value, int places)
{
	char text[32];

	snprintf(text, sizeof(text), "%.*f", places, value);
	return json_object_new_double_s(value, text);
}

/* A neighbor knows a node by the address of one interface. `names` maps those to the node's own. */
static const char *name_of(json_object *names, const char *address)
{
	return has(names, address) ? text_of(names, address) : address;
}

static json_object *list_names(json_object *result)
{
	json_object *names = json_object_new_object(), *account, *address;

	FOR_EACH_ROW(account, result, "nodes")
		FOR_EACH_ROW(address, account, "addresses")
			show_text(names, json_object_get_string(address),
				  text_of(account, "address"));
	return names;
}

static json_object *obtain_node(json_object *survey, const char *address)
{
	json_object *node = survey_node(survey, address);

	if (node)
		return node;
	node = show_row(json_object_object_get(survey, "nodes"));
	show_text(node, "address", address);
	show_text(node, "state", "silent");
	show_text(node, "hops", NULL);
	show_text(node, "protocol", NULL);
	show_text(node, "role", NULL);
	show_bool(node, "member", false);
	show_list(node, "upstreams");
	show_list(node, "flows");
	json_object_object_add(node, "drops", json_object_new_object());
	return node;
}

static void add_flow(json_object *node, json_object *account, json_object *told, json_object *names)
{
	static const char *const kept[] = {
		"link_loss_percent", "repaired",  "packets",	    "ttl",
		"idle_ms",	     "over_rate", "airtime_percent"};
	json_object *flow = show_row(json_object_object_get(node, "flows"));
	int64_t window_ms = MAX(number_of(account, "window_ms"), 1);

	show_text(flow, "source", text_of(told, "source"));
	show_text(flow, "from", has(told, "from") ? name_of(names, text_of(told, "from")) : NULL);
	show_bool(flow, "local", number_of(told, "local"));
	json_object_object_add(
		flow, "rate",
		decimal((double)number_of(told, "packets") * 1000 / (double)window_ms, 1));
	show_number(flow, "kbps", number_of(told, "bytes") * 8 / window_ms);
	show_number(flow, "lost", 0);
	for (size_t i = 0; i < ARRAY_SIZE(kept); i++)
		copy(flow, told, kept[i]);
}

static void add_node(json_object *survey, json_object *account, json_object *names)
{
	static const char *const kept[] = {"hops",	"protocol",	   "role",    "member",
					   "window_ms", "rate_limit_kbps", "omitted", "findings"};
	json_object *node = obtain_node(survey, text_of(account, "address")), *upstreams, *row;

	if (text_is(node, "state", "answered")) {
		if (has(account, "instance") &&
		    number_of(account, "instance") != number_of(node, "instance"))
			show_bool(node, "duplicate", true);
		return;
	}
	show_text(node, "state",
		  number_of(account, "old")  ? "old"
		  : has(account, "instance") ? "answered"
					     : "partial");
	copy(node, account, "instance");
	for (size_t i = 0; i < ARRAY_SIZE(kept); i++)
		copy(node, account, kept[i]);
	upstreams = show_list(node, "upstreams");
	FOR_EACH_ROW(row, account, "upstreams")
		show_append_text(upstreams, name_of(names, json_object_get_string(row)));
	FOR_EACH_ROW(row, account, "flows")
		add_flow(node, account, row, names);
	FOR_EACH_ROW(row, account, "drops")
		show_number(json_object_object_get(node, "drops"), text_of(row, "name"),
			    number_of(row, "count"));
}

static int compare_addresses(const char *first, const char *second)
{
	struct addr a = {{0}}, b = {{0}};

	addr_parse(first, &a);
	addr_parse(second, &b);
	return addr_compare(&a, &b);
}

static json_object *obtain_link(json_object *survey, const char *a, const char *b)
{
	json_object *link;

	FOR_EACH_ROW(link, survey, "links")
		if (text_is(link, "a", a) && text_is(link, "b", b))
			return link;
	link = show_row(json_object_object_get(survey, "links"));
	show_text(link, "a", a);
	show_text(link, "b", b);
	show_text(link, "quality_ab", NULL);
	show_text(link, "quality_ba", NULL);
	show_text(link, "cost", NULL);
	return link;
}

/* The hearer's own measure of a direction counts before what the sender has been told of it. */
static void add_link(json_object *survey, const char *hearer, const char *sender, json_object *told)
{
	bool forward = compare_addresses(sender, hearer) < 0;
	json_object *link =
		obtain_link(survey, forward ? sender : hearer, forward ? hearer : sender);
	const char *in = forward ? "quality_ab" : "quality_ba";
	const char *out = forward ? "quality_ba" : "quality_ab";

	if (!has(told, "in"))
		return;
	json_object_object_add(link, in, decimal((double)number_of(told, "in") / 100, 2));
	if (!has(link, out))
		json_object_object_add(link, out, decimal((double)number_of(told, "out") / 100, 2));
	json_object_object_add(link, "cost",
			       decimal((double)number_of(told, "cost") / COST_PERFECT, 2));
}

static void add_neighbors(json_object *survey, json_object *account, json_object *names)
{
	const char *hearer = text_of(account, "address");
	json_object *told;

	FOR_EACH_ROW(told, account, "neighbors") {
		const char *name = name_of(names, text_of(told, "address"));
		json_object *node;

		if (!*name || !strcmp(name, hearer))
			continue;
		node = obtain_node(survey, name);
		if (number_of(told, "idle_s") <= LINK_IDLE_MOST_S)
			add_link(survey, hearer, name, told);
		if (!text_is(node, "state", "silent"))
			continue;
		if (number_of(told, "old") && number_of(told, "idle_s") <= LINK_IDLE_MOST_S)
			show_text(node, "state", "old");
		else
			show_text(node, "heard_by", hearer);
	}
}

/* Two nodes' windows do not begin together, so a difference of one datagram means nothing. */
static void compare_with_upstream(json_object *survey, json_object *node, json_object *flow)
{
	json_object *upstream = survey_node(survey, text_of(flow, "from"));
	json_object *above = survey_flow(upstream, text_of(flow, "source"));
	int64_t sent = (number_of(above, "packets") - number_of(above, "over_rate")) *
		       number_of(node, "window_ms") / MAX(number_of(upstream, "window_ms"), 1);
	int64_t lost = sent - number_of(flow, "packets");

	show_number(flow, "lost", lost > 1 ? lost : 0);
	if (!has(flow, "link_loss_percent") && sent > 0)
		show_number(
			flow, "link_loss_percent",
			MIN((number_of(flow, "lost") + number_of(flow, "repaired")) * 100 / sent,
			    100));
}

static int by_address(const void *a, const void *b)
{
	return compare_addresses(text_of(*(json_object *const *)a, "address"),
				 text_of(*(json_object *const *)b, "address"));
}

json_object *survey_digest(json_object *result)
{
	json_object *survey = json_object_new_object(), *names = list_names(result), *node, *flow;

	copy(survey, result, "group");
	copy(survey, result, "asker");
	show_list(survey, "nodes");
	show_list(survey, "links");
	FOR_EACH_ROW(node, result, "nodes")
		add_node(survey, node, names);
	FOR_EACH_ROW(node, result, "nodes")
		add_neighbors(survey, node, names);
	json_object_array_sort(json_object_object_get(survey, "nodes"), by_address);
	FOR_EACH_ROW(node, survey, "nodes")
		FOR_EACH_ROW(flow, node, "flows")
			compare_with_upstream(survey, node, flow);
	diagnose(survey);
	FOR_EACH_ROW(node, survey, "nodes") {
		json_object_object_del(node, "instance");
		json_object_object_del(node, "findings");
	}
	json_object_put(names);
	return survey;
}

json_object *survey_ask(const struct invocation *invocation, const char *group)
{
	char *argument = group ? strdup(group) : NULL;
	struct invocation request = {.socket_path = invocation->socket_path,
				     .command = "survey",
				     .arguments = &argument,
				     .count = argument != NULL};
	json_object *result = NULL;
	json_object *survey = connection_ask(&request, &result) ? survey_digest(result) : NULL;

	json_object_put(result);
	free(argument);
	return survey;
}

int run_survey(const struct invocation *invocation)
{
	json_object *survey =
		survey_ask(invocation, invocation->count ? invocation->arguments[0] : NULL);
	json_object *rows, *node;

	if (!survey)
		return EXIT_FAILURE;
	rows = json_object_new_array();
	FOR_EACH_ROW(node, survey, "nodes") {
		static const char *const columns[] = {"address", "state", "hops", "protocol",
						      "role"};
		json_object *row = show_row(rows);

		for (size_t i = 0; i < ARRAY_SIZE(columns); i++)
			copy(row, node, columns[i]);
	}
	render(invocation, invocation->json ? survey : rows);
	json_object_put(rows);
	json_object_put(survey);
	return EXIT_SUCCESS;
}
