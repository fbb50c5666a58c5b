/* Surveys of whole networks, and the format of a report. */
#include <stdio.h>

#include "common/probe/survey.h"
#include "common/probe/survey_codec.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"

struct viewer {
	struct survey_viewer base;
	json_object *result;
};

static void keep(struct survey_viewer *viewer, json_object *result)
{
	CONTAINER_OF(viewer, struct viewer, base)->result = result;
}

static bool join(struct net *net, const char *text, struct viewer *viewer)
{
	struct addr group = net_addr(text);
	bool joined;

	*viewer = (struct viewer){.base.done = keep};
	node_enter(net->nodes[0].node);
	joined = survey_join(net->nodes[0].node, &group, &viewer->base);
	node_leave(net->nodes[0].node);
	return joined;
}

static size_t count_and_free(struct viewer *viewer)
{
	size_t count;

	ck_assert_ptr_nonnull(viewer->result);
	count = json_object_array_length(json_object_object_get(viewer->result, "nodes"));
	json_object_put(viewer->result);
	return count;
}

START_TEST(hundred_nodes_answer_within_three_seconds)
{
	struct net *net = net_new(100, (uint64_t)_i + 1);
	struct viewer viewer;
	uint64_t frames;

	/* On Wi-Fi, a link that loses so few group frames would lose no unicast ones. */
	net->medium = NET_WIRE;
	net_grid(net, 10, true);
	net->group_loss = net->unicast_loss = _i * 0.15;
	net_start_all(net);
	net_join(net, 99, GROUP);
	net_stream(net, 0, GROUP, SEC(10), 10);
	frames = net->control_frames;
	net_stream(net, 0, GROUP, SEC(3), 10);
	printf("loss %d%%: %d control frames in 3 s without a survey, ", _i * 15,
	       (int)(net->control_frames - frames));
	frames = net->control_frames;
	ck_assert(join(net, GROUP, &viewer));
	net_stream(net, 0, GROUP, SEC(3), 10);
	printf("%d with one\n", (int)(net->control_frames - frames));
	fflush(stdout);
	/* At 30% loss, about one survey in forty lacks an answer. */
	ck_assert_uint_ge(count_and_free(&viewer), _i < 2 ? 100 : 99);
	ck_assert_uint_lt(net->control_frames - frames, 5000);
	net_free(net);
}
END_TEST

START_TEST(answers_cross_a_link_that_loses_much)
{
	size_t complete = 0;

	for (uint64_t seed = 1; seed <= 50; seed++) {
		struct net *net = net_new(6, seed);
		struct viewer viewer;

		net_chain(net);
		net_lossy_link(net, 2, 3, 0.4, 0.4);
		net_start_all(net);
		net_join(net, 5, GROUP);
		net_stream(net, 0, GROUP, SEC(10), 20);
		ck_assert(join(net, GROUP, &viewer));
		net_stream(net, 0, GROUP, SEC(3), 20);
		complete += count_and_free(&viewer) == 6;
		net_free(net);
	}
	ck_assert_uint_ge(complete, 49);
}
END_TEST

START_TEST(viewers_share_one_survey_and_then_all_rests)
{
	struct net *net = net_new(3, 1);
	struct viewer first, second, gone, late, others[4];

	net_chain(net);
	net_start_all(net);
	ck_assert(join(net, GROUP, &first));
	net_run(net, SEC(1));
	ck_assert(join(net, GROUP, &second) && join(net, GROUP, &gone));
	survey_leave(&gone.base);
	net_run(net, SEC(2));
	ck_assert(join(net, GROUP, &late));
	ck_assert(first.result == second.result && first.result == late.result && !gone.result);
	ck_assert_uint_eq(count_and_free(&first) + count_and_free(&second) + count_and_free(&late),
			  9);
	for (int i = 0; i < 4; i++) {
		char group[24];

		snprintf(group, sizeof(group), "239.0.0.%d", i + 1);
		ck_assert(join(net, group, &others[i]));
		survey_leave(&others[i].base);
	}
	ck_assert(!join(net, "239.0.0.9", &late));
	net_assert_comes_to_rest(net, GROUP, SEC(60));
	net_free(net);
}
END_TEST

START_TEST(report_that_is_too_long_counts_what_it_omits)
{
	json_object *report = json_object_new_object(), *read = json_object_new_object();
	json_object *rows = show_list(report, "neighbors");
	uint8_t bytes[SURVEY_ACCOUNT_MAX];
	struct writer out = writer_of(bytes, sizeof(bytes));

	for (int i = 0; i < 200; i++)
		show_text(show_row(rows), "address", "10.77.0.9");
	survey_pack(&out, FAMILY_IPV4, report);
	ck_assert(survey_unpack(reader_of(bytes, out.length), FAMILY_IPV4, read));
	rows = json_object_object_get(read, "neighbors");
	ck_assert_uint_gt(json_object_array_length(rows), 50);
	ck_assert_uint_eq(json_object_array_length(rows) +
				  json_object_get_uint64(json_object_object_get(read, "omitted")),
			  200);
	ck_assert(!survey_unpack(reader_of(bytes, out.length - 1), FAMILY_IPV4, read));
	json_object_put(report);
	json_object_put(read);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_loop_test(tests, hundred_nodes_answer_within_three_seconds, 0, 3);
	tcase_add_test(tests, answers_cross_a_link_that_loses_much);
	tcase_add_test(tests, viewers_share_one_survey_and_then_all_rests);
	tcase_add_test(tests, report_that_is_too_long_counts_what_it_omits);
}
