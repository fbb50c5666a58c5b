/* The cursors against a model: an array, a position and a flag, moved one byte at a time. */
#include <stdlib.h>
#include <string.h>

#include "common/lib/util.h"
#include "common/lib/wire.h"
#include "support/prng.h"
#include "support/suite.h"

#define BUFFER_MAX 64
#define FIELD_MAX 16
#define ROUNDS 60
#define STEPS 12

struct model {
	uint8_t bytes[BUFFER_MAX];
	size_t size, at;
	bool failed;
};

enum field {
	FIELD_U8,
	FIELD_U16,
	FIELD_U32,
	FIELD_IPV4,
	FIELD_IPV6,
	FIELD_BYTES,
	FIELD_NESTED, /* a part when reading, and an earlier field when writing */
	FIELD_COUNT
};

/* Now and then so large that adding to it wraps around. */
static size_t any_length(struct prng *prng, uint32_t most)
{
	return prng_chance(prng, 0.05) ? SIZE_MAX - prng_below(prng, 3)
				       : prng_below(prng, most + 1);
}

static size_t field_length(struct prng *prng, enum field field)
{
	static const size_t fixed[] = {1, 2, 4, 4, 16};

	return field < ARRAY_SIZE(fixed) ? fixed[field] : any_length(prng, FIELD_MAX);
}

/* Returns the next `length` bytes, or NULL from the first overrun on. */
static uint8_t *model_take(struct model *model, size_t length)
{
	size_t start = model->at, end = start;

	for (; length && end < model->size; length--)
		end++;
	model->failed |= length > 0;
	if (model->failed)
		return NULL;
	model->at = end;
	return model->bytes + start;
}

static uint32_t big_endian(const uint8_t *bytes, size_t length)
{
	uint32_t value = 0;

	for (size_t i = 0; bytes && i < length; i++)
		value = value * 256 + bytes[i];
	return value;
}

/* Returns a copy of the model's random bytes, of their exact size, so that ASan sees overruns. */
static uint8_t *model_init(struct model *model, struct prng *prng)
{
	*model = (struct model){.size = 1 + prng_below(prng, BUFFER_MAX)};
	prng_fill(prng, model->bytes, model->size);
	return mem_copy(model->bytes, model->size);
}

static bool reads_as_model(struct prng *prng, struct reader *reader, struct model *model)
{
	enum field field = prng_below(prng, FIELD_COUNT);
	enum family family = field == FIELD_IPV4 ? FAMILY_IPV4 : FAMILY_IPV6;
	size_t length = field_length(prng, field);
	const uint8_t *start = reader->next, *bytes = model_take(model, length);
	struct addr addr, expected = {{0}};
	struct reader part;

	switch (field) {
	case FIELD_U8:
		return read_u8(reader) == big_endian(bytes, length);
	case FIELD_U16:
		return read_u16(reader) == big_endian(bytes, length);
	case FIELD_U32:
		return read_u32(reader) == big_endian(bytes, length);
	case FIELD_BYTES:
		return read_bytes(reader, length) == (bytes ? start : NULL);
	case FIELD_NESTED:
		part = read_part(reader, length);
		return bytes ? !part.failed && part.next == start && part.left == length
			     : part.failed && !part.left;
	default:
		addr = read_addr(reader, family);
		if (bytes)
			expected = addr_from_bytes(family, bytes);
		return addr_equal(&addr, &expected);
	}
}

START_TEST(reader_gives_the_bytes_and_then_zeros)
{
	struct prng prng = {(uint64_t)_i};

	for (int round = 0; round < ROUNDS; round++) {
		struct model model;
		uint8_t *buffer = model_init(&model, &prng);
		struct reader reader = reader_of(buffer, model.size);

		for (int step = 0; step < STEPS; step++)
			if (!reads_as_model(&prng, &reader, &model) ||
			    reader.failed != model.failed ||
			    reader.left != (model.failed ? 0 : model.size - model.at))
				ck_abort_msg("round %d differs at step %d", round, step);
		free(buffer);
	}
}
END_TEST

static void rewrite_both(struct writer *writer, struct model *model, size_t offset,
			 const uint8_t *bytes)
{
	write_u16_at(writer, offset, (uint16_t)big_endian(bytes, 2));
	model->failed |= offset >= model->at || offset + 1 >= model->at;
	if (!model->failed)
		memcpy(model->bytes + offset, bytes, 2);
}

static void write_both(struct prng *prng, struct writer *writer, struct model *model)
{
	enum field field = prng_below(prng, FIELD_COUNT);
	enum family family = field == FIELD_IPV4 ? FAMILY_IPV4 : FAMILY_IPV6;
	size_t length = field_length(prng, field);
	uint8_t bytes[FIELD_MAX] = {0}, *place;
	struct addr addr = {{0}};

	if (prng_chance(prng, 0.9)) {
		prng_fill(prng, bytes, sizeof(bytes));
		addr = addr_from_bytes(family, bytes);
	}
	switch (field) {
	case FIELD_U8:
		write_u8(writer, bytes[0]);
		break;
	case FIELD_U16:
		write_u16(writer, (uint16_t)big_endian(bytes, length));
		break;
	case FIELD_U32:
		write_u32(writer, big_endian(bytes, length));
		break;
	case FIELD_BYTES:
		write_bytes(writer, bytes, length);
		break;
	case FIELD_NESTED:
		rewrite_both(writer, model, any_length(prng, (uint32_t)model->at), bytes);
		return;
	default:
		write_addr(writer, family, &addr);
	}
	place = model_take(model, length);
	if (place)
		memcpy(place, bytes, length);
}

START_TEST(writer_writes_whole_fields_and_nothing_after_an_overrun)
{
	struct prng prng = {(uint64_t)_i};

	for (int round = 0; round < ROUNDS; round++) {
		struct model model;
		uint8_t *buffer = model_init(&model, &prng);
		struct writer writer = writer_of(buffer, model.size);

		for (int step = 0; step < STEPS; step++) {
			write_both(&prng, &writer, &model);
			if (writer.failed != model.failed || writer.length != model.at ||
			    memcmp(buffer, model.bytes, model.size) != 0)
				ck_abort_msg("round %d differs at step %d", round, step);
		}
		free(buffer);
	}
}
END_TEST

void suite_fill(TCase *tests)
{
	suite_add_seeded(tests, reader_gives_the_bytes_and_then_zeros, 10);
	suite_add_seeded(tests, writer_writes_whole_fields_and_nothing_after_an_overrun, 10);
}
