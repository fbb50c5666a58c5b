/* `ping`: which members of a group answer, from how far, how soon and how often. */
#include <stdlib.h>

#include "common/node/show.h"
#include "roamcastctl/ctl.h"

#define ROUNDS_DEFAULT 3
#define ROUNDS_MAX 1000

/* Adds an answer to its member's sums, which are kept in that member's first answer. */
static void add_answer(json_object *members, json_object *answer)
{
	json_object *sum = json_object_object_get(members, text_of(answer, "address"));

	if (!sum) {
		sum = json_object_get(answer);
		json_object_object_add(members, text_of(answer, "address"), sum);
	} else {
		show_number(sum, "delay_us",
			    number_of(sum, "delay_us") + number_of(answer, "delay_us"));
		show_number(sum, "hops", MIN(number_of(sum, "hops"), number_of(answer, "hops")));
	}
	show_number(sum, "answers", number_of(sum, "answers") + 1);
}

static json_object *summarize(json_object *members, long rounds)
{
	json_object *rows = json_object_new_array();

	json_object_object_foreach(members, address, sum) {
		json_object *row = show_row(rows);
		int64_t answers = number_of(sum, "answers");
		double delay = (double)number_of(sum, "delay_us") / 1000 / (double)answers;
		char text[32];

		snprintf(text, sizeof(text), "%.1f", delay);
		show_text(row, "member", address);
		show_text(row, "runs", text_of(sum, "protocol"));
		show_number(row, "hops", number_of(sum, "hops"));
		json_object_object_add(row, "delay_ms", json_object_new_double_s(delay, text));
		show_number(row, "loss_percent", (rounds - answers) * 100 / rounds);
	}
	return rows;
}

int run_ping(const struct invocation *invocation)
{
	struct invocation request = *invocation;
	json_object *members, *answers, *rows;
	char *end = "";
	long rounds =
		invocation->count > 1 ? strtol(invocation->arguments[1], &end, 10) : ROUNDS_DEFAULT;
	bool sound = true;

	if (*end || rounds < 1 || rounds > ROUNDS_MAX) {
		complain("the count must be a number from 1 to %d, not \"%s\"", ROUNDS_MAX,
			 invocation->arguments[1]);
		return EXIT_USAGE;
	}
	request.count = 1;
	members = json_object_new_object();
	for (long round = 0; round < rounds && (sound = connection_ask(&request, &answers));
	     round++) {
		for (size_t i = 0; i < json_object_array_length(answers); i++)
			add_answer(members, json_object_array_get_idx(answers, i));
		json_object_put(answers);
	}
	rows = summarize(members, rounds);
	if (sound && (invocation->json || json_object_array_length(rows)))
		render(invocation, rows);
	if (sound && !json_object_array_length(rows))
		sound = !complain("no member of %s answers", invocation->arguments[0]);
	json_object_put(rows);
	json_object_put(members);
	return sound ? EXIT_SUCCESS : EXIT_FAILURE;
}
