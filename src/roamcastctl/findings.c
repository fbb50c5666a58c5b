/* `doctor`: what the daemon finds wrong, with the cures. */
#include <stdlib.h>

#include "roamcastctl/ctl.h"

int run_doctor(const struct invocation *invocation)
{
	json_object *findings;
	size_t count;

	if (!connection_ask(invocation, &findings))
		return EXIT_FAILURE;
	count = json_object_array_length(findings);
	if (invocation->json)
		render(invocation, findings);
	else if (!count)
		puts("Nothing seems wrong on this node. Try it on the sender and on the receiver.");
	for (size_t i = 0; !invocation->json && i < count; i++) {
		json_object *finding = json_object_array_get_idx(findings, i);

		printf("%s: %s\n    %s\n", text_of(finding, "check"), text_of(finding, "finding"),
		       text_of(finding, "cure"));
	}
	json_object_put(findings);
	return count ? EXIT_FAILURE : EXIT_SUCCESS;
}
