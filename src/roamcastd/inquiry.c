#include "roamcastd/inquiry.h"

#include <stdlib.h>

#include "common/probe/survey.h"
#include "roamcastd/doctor.h"
#include "roamcastd/doctor_firewall.h"

/* One lost frame must not be taken for a one-way link. */
#define DOCTOR_ROUNDS 2

struct inquiry {
	struct daemon *daemon;
	struct client *client;
	struct probe *probe;
	json_object *answers; /* of all rounds */
	unsigned rounds;
	usec_t started_at;
	struct survey_viewer viewer;
	struct firewall_waiter firewall;
};

static void inquiry_free(struct inquiry *inquiry)
{
	json_object_put(inquiry->answers);
	free(inquiry);
}

static void cancel(void *context)
{
	struct inquiry *inquiry = context;

	if (inquiry->probe)
		probe_cancel(inquiry->probe);
	survey_leave(&inquiry->viewer);
	doctor_firewall_cancel(inquiry->daemon->firewall, &inquiry->firewall);
	inquiry_free(inquiry);
}

static struct inquiry *inquiry_new(struct daemon *daemon, struct client *client)
{
	return mem_copy(&(struct inquiry){daemon, client, .started_at = node_now(daemon->node)},
			sizeof(struct inquiry));
}

static bool ask(struct inquiry *inquiry, enum probe_kind kind, const struct addr *group,
		void (*done)(void *, json_object *))
{
	inquiry->probe = probe_start(inquiry->daemon->node, kind, group, done, inquiry);
	if (inquiry->probe)
		client_defer(inquiry->client, cancel, inquiry);
	return inquiry->probe;
}

static void refuse(struct daemon *daemon, struct client *client, const struct addr *group)
{
	if (addr_is_set(node_address(daemon->node, addr_family(group))))
		client_refuse(client, "too many inquiries; try again in a moment");
	else
		client_refuse(client, "no mesh interface is up with an %s address",
			      family_name(addr_family(group)));
}

static void pass_answers(void *context, json_object *answers)
{
	struct inquiry *inquiry = context;

	client_answer(inquiry->client, answers);
	inquiry_free(inquiry);
}

void inquire_about_group(struct daemon *daemon, struct client *client, enum probe_kind kind,
			 const struct addr *group)
{
	struct inquiry *inquiry = inquiry_new(daemon, client);

	if (ask(inquiry, kind, group, pass_answers))
		return;
	refuse(daemon, client, group);
	inquiry_free(inquiry);
}

static void pass_result(struct survey_viewer *viewer, json_object *result)
{
	pass_answers(CONTAINER_OF(viewer, struct inquiry, viewer), result);
}

void inquire_by_survey(struct daemon *daemon, struct client *client, const struct addr *group)
{
	struct inquiry *inquiry = inquiry_new(daemon, client);

	inquiry->viewer.done = pass_result;
	client_defer(client, cancel, inquiry);
	if (survey_join(daemon->node, group, &inquiry->viewer))
		return;
	refuse(daemon, client, group);
	inquiry_free(inquiry);
}

static void doctor_round(void *context, json_object *answers)
{
	struct inquiry *inquiry = context;
	const struct node *node = inquiry->daemon->node;
	struct addr no_group = addr_is_set(node_address(node, FAMILY_IPV4)) ? addr_from_ipv4(0)
									    : (struct addr){{0}};

	if (answers && !inquiry->answers)
		inquiry->answers = json_object_new_array();
	for (size_t i = 0; answers && i < json_object_array_length(answers); i++)
		json_object_array_add(inquiry->answers,
				      json_object_get(json_object_array_get_idx(answers, i)));
	json_object_put(answers);
	/* A round that cannot be followed up would use the allowance that the next try needs. */
	if (inquiry->rounds++ < DOCTOR_ROUNDS &&
	    probe_has_room(node, DOCTOR_ROUNDS + 1 - inquiry->rounds) &&
	    ask(inquiry, PROBE_NEIGHBORS, &no_group, doctor_round))
		return;
	/* Without all its rounds, the doctor could vouch for no neighbor. */
	if (inquiry->rounds <= DOCTOR_ROUNDS &&
	    addr_is_set(node_address(node, addr_family(&no_group))))
		refuse(inquiry->daemon, inquiry->client, &no_group);
	else
		client_answer(inquiry->client, doctor_examine(inquiry->daemon, inquiry->answers,
							      inquiry->started_at));
	inquiry_free(inquiry);
}

static void begin_rounds(struct firewall_waiter *waiter)
{
	doctor_round(CONTAINER_OF(waiter, struct inquiry, firewall), NULL);
}

void inquire_for_doctor(struct daemon *daemon, struct client *client)
{
	struct inquiry *inquiry = inquiry_new(daemon, client);

	inquiry->firewall.done = begin_rounds;
	client_defer(client, cancel, inquiry);
	doctor_firewall_read(daemon->firewall, &inquiry->firewall);
}
