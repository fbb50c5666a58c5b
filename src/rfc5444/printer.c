/*
 * Shows every element of RFC 5444 section 5 as it lies in the packet, and gives no meaning to any
 * type. Addresses of 4 and 16 bytes are spelled as IP addresses, and others as link addresses are.
 */
#include "rfc5444/printer.h"

#include <arpa/inet.h>
#include <inttypes.h>

#include "rfc5444/reader.h"

static void print_address(struct rfc5444_output *output, const char *key, const uint8_t *bytes,
			  size_t length)
{
	char text[3 * RFC5444_ADDRESS_MAX + 1] = "";

	if (length == 4 || length == 16) {
		inet_ntop(length == 4 ? AF_INET : AF_INET6, bytes, text, sizeof(text));
		output->text(output, key, text);
		return;
	}
	for (size_t i = 0; i < length; i++)
		snprintf(text + 3 * i, sizeof(text) - 3 * i, ":%02x", bytes[i]);
	output->text(output, key, text + 1);
}

static void print_tlvs(struct rfc5444_output *output, struct rfc5444_tlvs tlvs)
{
	struct rfc5444_tlv tlv;

	while (rfc5444_next_tlv(&tlvs, &tlv)) {
		output->open(output, "tlv", "tlvs");
		output->number(output, "type", tlv.type);
		if (tlv.has_ext)
			output->number(output, "ext", tlv.ext);
		if (tlvs.address_count) {
			output->number(output, "first", tlv.first);
			output->number(output, "last", tlv.last);
			output->flag(output, "multivalue", tlv.multivalue);
		}
		if (tlv.value.data)
			output->bytes(output, "value", tlv.value);
		output->close(output);
	}
}

static void print_blocks(struct rfc5444_output *output, struct rfc5444_blocks blocks)
{
	struct rfc5444_address address;
	struct rfc5444_block block;

	while (rfc5444_next_block(&blocks, &block)) {
		output->open(output, "block", "blocks");
		output->number(output, "head_length", block.head_length);
		output->number(output, "tail_length", block.tail_length);
		for (unsigned int i = 0; i < block.count; i++) {
			rfc5444_block_address(&block, i, &address);
			output->open(output, "address", "addresses");
			print_address(output, "value", address.bytes, block.address_length);
			output->number(output, "prefix_length", address.prefix_length);
			output->close(output);
		}
		print_tlvs(output, block.tlvs);
		output->close(output);
	}
}

static void print_message(struct rfc5444_output *output, const struct rfc5444_message *message)
{
	const struct rfc5444_message_header *header = &message->header;

	output->number(output, "type", header->type);
	output->number(output, "size", message->raw.length);
	if (message->error) {
		output->text(output, "error", rfc5444_error_name(message->error));
		return;
	}
	output->number(output, "address_length", header->address_length);
	if (header->has_originator)
		print_address(output, "originator", header->originator, header->address_length);
	if (header->has_hop_limit)
		output->number(output, "hop_limit", header->hop_limit);
	if (header->has_hop_count)
		output->number(output, "hop_count", header->hop_count);
	if (header->has_seq)
		output->number(output, "seq", header->seq);
	print_tlvs(output, message->tlvs);
	print_blocks(output, message->blocks);
}

enum rfc5444_error rfc5444_print(struct rfc5444_output *output, const void *data, size_t length)
{
	struct rfc5444_message message;
	struct rfc5444_packet packet;
	enum rfc5444_error error = rfc5444_read_packet(&packet, data, length);

	output->open(output, "rfc5444", NULL);
	output->number(output, "size", length);
	if (error) {
		output->text(output, "error", rfc5444_error_name(error));
		output->close(output);
		return error;
	}
	if (packet.header.has_seq)
		output->number(output, "seq", packet.header.seq);
	print_tlvs(output, packet.tlvs);
	while (rfc5444_next_message(&packet, &message)) {
		output->open(output, "message", "messages");
		print_message(output, &message);
		output->close(output);
		if (!error)
			error = message.error;
	}
	output->close(output);
	return error;
}

static struct rfc5444_text *text_of(struct rfc5444_output *output)
{
	return (struct rfc5444_text *)output;
}

static void text_open(struct rfc5444_output *output, const char *item, const char *list)
{
	struct rfc5444_text *text = text_of(output);

	(void)list;
	fprintf(text->file, "%s%*s%s", text->depth ? "\n" : "", 2 * text->depth, "", item);
	text->depth++;
}

static void text_close(struct rfc5444_output *output)
{
	struct rfc5444_text *text = text_of(output);

	if (--text->depth == 0)
		fputc('\n', text->file);
}

static void text_number(struct rfc5444_output *output, const char *key, uint64_t number)
{
	fprintf(text_of(output)->file, " %s=%" PRIu64, key, number);
}

static void text_text(struct rfc5444_output *output, const char *key, const char *text)
{
	fprintf(text_of(output)->file, " %s=%s", key, text);
}

static void text_bytes(struct rfc5444_output *output, const char *key, struct rfc5444_span bytes)
{
	text_text(output, key, "");
	for (size_t i = 0; i < bytes.length; i++)
		fprintf(text_of(output)->file, "%02x", bytes.data[i]);
}

static void text_flag(struct rfc5444_output *output, const char *key, bool set)
{
	if (set)
		fprintf(text_of(output)->file, " %s", key);
}

struct rfc5444_text rfc5444_text(FILE *file)
{
	return (struct rfc5444_text){
		.output = {text_open, text_close, text_number, text_text, text_bytes, text_flag},
		.file = file,
	};
}
