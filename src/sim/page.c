#include "sim/page.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/node/group.h"
#include "common/node/strategy.h"

#define SNAPSHOTS_MAX 2000

/* player.html, which ends where the data goes. */
static const unsigned char player[] = {
#include "sim/player.bytes"
};

struct page {
	const char *path;
	FILE *file;
	struct world *world;
	usec_t step;
};

static void write_node(const struct page *page, const struct station *station)
{
	const struct group *group =
		station->node ? group_find(station->node, &page->world->scenario->streams[0].group)
			      : NULL;
	struct addr first = station_address(0);
	struct point at = radio_position(station->index);
	struct place place = {0};

	if (group)
		group->proto->strategy->locate(group, &place);
	fprintf(page->file, "[%.0f,%.0f,\"%s\"", at.x, at.y,
		station->asleep ? "asleep"
		: place.role	? place.role
				: "");
	for (size_t i = 0; i < place.upstream_count; i++)
		fprintf(page->file, ",%u",
			addr_to_ipv4(&place.upstreams[i]) - addr_to_ipv4(&first));
	fputs("],", page->file);
}

static void snapshot(void *context)
{
	struct page *page = context;

	fputc('[', page->file);
	for (size_t i = 0; i < page->world->scenario->radio.nodes; i++)
		write_node(page, &page->world->stations[i]);
	fputs("],\n", page->file);
	radio_schedule(radio_now() + page->step, snapshot, page);
}

struct page *page_open(const char *path, struct world *world, struct error *error)
{
	struct page page = {path, fopen(path, "we"), world,
			    MAX(MSEC(250), world->sending_until / SNAPSHOTS_MAX)};
	struct page *open;

	if (!page.file) {
		error_set(error, "%s: %s", path, strerror(errno));
		return NULL;
	}
	fwrite(player, 1, sizeof(player), page.file);
	fprintf(page.file, "<script>play(%g, [\n", (double)page.step / 1e6);
	open = mem_copy(&page, sizeof(page));
	radio_schedule(0, snapshot, open);
	return open;
}

bool page_close(struct page *page, json_object *results, struct error *error)
{
	bool written;

	fprintf(page->file, "], %s);</script>\n", json_object_to_json_string(results));
	written =
		fclose(page->file) == 0 || error_set(error, "%s: %s", page->path, strerror(errno));
	free(page);
	return written;
}
