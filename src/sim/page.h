/* A web page that plays the nodes' movement and the group's tree. */
#ifndef SIM_PAGE_H
#define SIM_PAGE_H

#include "common/lib/text.h"
#include "sim/world.h"

struct page;

/* Records the world from now on. */
struct page *page_open(const char *path, struct world *world, struct error *error);
bool page_close(struct page *page, json_object *results, struct error *error);

#endif
