#include "common/lib/text.h"

#include <ctype.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define WORD_MAX 48

static bool is_printable(uint32_t code)
{
	bool control = code < 0x20 || (code >= 0x7f && code < 0xa0);
	bool surrogate = code >= 0xd800 && code <= 0xdfff;
	bool reorders = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);

	return !control && !surrogate && !reorders && code <= 0x10ffff;
}

size_t text_printable(const char *text)
{
	static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
	const uint8_t *bytes = (const uint8_t *)text;
	uint32_t code = bytes[0];

	if (code < 0x80)
		return is_printable(code) ? 1 : 0;
	if (code < 0xc0 || code >= 0xf8)
		return 0;

	size_t length = 2 + (code >= 0xe0) + (code >= 0xf0);

	code &= 0x7fU >> length;
	for (size_t i = 1; i < length; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (bytes[i] & 0x3f);
	}
	return code >= smallest[length] && is_printable(code) ? length : 0;
}

void text_clean(char *text)
{
	while (*text) {
		size_t length = text_printable(text);

		if (!length)
			*text = '?';
		text += MAX(length, 1);
	}
}

bool error_set(struct error *error, const char *format, ...)
{
	TEXT_FORMAT(error->text, format);
	text_clean(error->text);
	return false;
}

static bool same_letter(char a, char b)
{
	return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Counts the insertions, deletions, changes and adjacent swaps from `a` to `b`, ignoring case. */
static size_t edit_distance(const char *a, size_t rows, const char *b, size_t columns)
{
	uint8_t cost[WORD_MAX + 1][WORD_MAX + 1] = {0};

	for (size_t i = 0; i <= rows; i++) {
		for (size_t j = 0; j <= columns; j++) {
			if (!i || !j) {
				cost[i][j] = (uint8_t)(i + j);
				continue;
			}
			int best = cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]);

			best = MIN(best, MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
			if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
			    same_letter(a[i - 2], b[j - 1]))
				best = MIN(best, cost[i - 2][j - 2] + 1);
			cost[i][j] = (uint8_t)best;
		}
	}
	return cost[rows][columns];
}

void suggestion_offer(struct suggestion *suggestion, const char *candidate)
{
	size_t typed = strlen(suggestion->typed);
	size_t length = strlen(candidate);

	if (typed > WORD_MAX || length > WORD_MAX)
		return;

	size_t distance = edit_distance(suggestion->typed, typed, candidate, length);
	bool abbreviates = typed >= 3 && strcasestr(candidate, suggestion->typed);

	/* A candidate is close if about a third of its letters, or fewer, differ. */
	if (!abbreviates && distance > (MAX(typed, length) + 1) / 3)
		return;
	if (!suggestion->best || distance < suggestion->distance) {
		suggestion->best = candidate;
		suggestion->distance = distance;
	}
}

const char *suggestion_text(struct suggestion *suggestion)
{
	if (!suggestion->best)
		return "";
	snprintf(suggestion->text, sizeof(suggestion->text), "; did you mean \"%s\"?",
		 suggestion->best);
	return suggestion->text;
}
