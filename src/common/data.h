/*
 * The engine's side of the data path. It makes the same decision as the kernel, for packets that
 * the kernel hands up and for hosts that have no kernel.
 */
#ifndef COMMON_DATA_H
#define COMMON_DATA_H

#include <json-c/json.h>

#include "common/host.h"

struct config;
struct flow;
struct iface;
struct node;

uint32_t data_duplicate_buckets(const struct config *config);
/* Tables in ordinary memory, for a host that shares none. */
struct forward_tables *data_tables_new(const struct config *config);
void data_tables_free(struct forward_tables *tables);

void data_start(struct node *node);
void data_configure(struct node *node);
/* An interface appeared, went, or changed in any way. */
void data_iface_changed(struct node *node, const struct iface *iface);
/* Runs once a second while there are flows. */
void data_sweep(struct node *node);
/* Adds the data path's counters to an object of counters. */
void data_report_counters(const struct node *node, json_object *counters);

/* The work of node_data(): finds or makes the flow, then holds, intercepts or forwards. */
void data_input(struct node *node, struct frame *frame);

/*
 * For a strategy that carries data under its own header, and has removed it: hands a plain
 * packet to the local programs and LAN hosts that want it, and counts it in its flow.
 */
void data_deliver(struct node *node, const uint8_t *packet, size_t length);

#endif
