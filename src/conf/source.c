/*
 * libconfig refuses some things that people write, and silently misreads others: it wraps large
 * integers, joins adjacent strings, and lets an unclosed comment or string swallow the rest of the
 * file. It also opens included files itself, without decoding them. This pass over the tokens
 * mends what has one meaning and names what has not. The grammar stays libconfig's.
 */
#include "conf/source.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "conf/textfile.h"

#define NESTING_MAX 8
#define QUOTED_MAX 60

/* From line `first` of the source on, the lines are those of one file. */
struct conf_run {
	struct conf_run *earlier;
	unsigned first;
	unsigned line;
	char path[];
};

/* The text that is being made, which included files continue. */
struct output {
	struct conf_source *source;
	struct error *error;
	FILE *stream;
	char last; /* the previous token: its punctuation, '"' for a string or 'w' for a word */
	size_t depth;
	struct {
		char bracket;
		unsigned line;
	} open[NESTING_MAX];
};

struct scanner {
	struct output *out;
	const struct scanner *includer;
	const char *path;
	struct stat status;
	const char *next;
	unsigned line;
};

static bool scan_file(struct output *out, const struct scanner *includer, const char *path);

PRINTF_LIKE(2) static bool fail(const struct scanner *scanner, const char *format, ...)
{
	struct error cause;

	TEXT_FORMAT(cause.text, format);
	return error_set(scanner->out->error, "%s:%u: %s", scanner->path, scanner->line,
			 cause.text);
}

static int quotable(const char *text, const char *stops)
{
	return (int)MIN(strcspn(text, stops), QUOTED_MAX);
}

static bool starts_with(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

static void end_line(struct output *out)
{
	fputc('\n', out->stream);
	out->source->lines++;
}

static void begin_run(const struct scanner *scanner)
{
	struct conf_source *source = scanner->out->source;
	size_t size = strlen(scanner->path) + 1;
	struct conf_run *run = mem_zalloc(sizeof(*run) + size);

	run->earlier = source->runs;
	run->first = source->lines + 1;
	run->line = scanner->line;
	memcpy(run->path, scanner->path, size);
	source->runs = run;
}

static void emit(struct scanner *scanner, char kind, size_t length)
{
	struct output *out = scanner->out;

	if (out->last == ',' && !strchr(")]}", kind))
		fputc(',', out->stream);
	if (kind != ',')
		fwrite(scanner->next, 1, length, out->stream);
	out->last = kind;
	scanner->next += length;
}

static void step(struct scanner *scanner)
{
	if (*scanner->next++ == '\n') {
		scanner->line++;
		end_line(scanner->out);
	}
}

static bool skip_block_comment(struct scanner *scanner)
{
	const char *end = strstr(scanner->next + 2, "*/");

	if (!end)
		return fail(scanner, "this /* comment is never closed");
	while (scanner->next < end + 2)
		step(scanner);
	fputc(' ', scanner->out->stream);
	return true;
}

/* Web pages and word processors leave spaces that look like any other, or like nothing. */
static size_t space_length(const char *text)
{
	static const char *const spaces[] = {
		" ", "\t", "\f", "\v", "\u00a0", "\u2009", "\u200b", "\u202f", "\u3000", "\ufeff",
	};

	for (size_t i = 0; i < ARRAY_SIZE(spaces); i++)
		if (starts_with(text, spaces[i]))
			return strlen(spaces[i]);
	return 0;
}

static bool is_curly_quote(const char *text)
{
	static const char *const quotes[] = {
		"\u2018", "\u2019", "\u201c", "\u201d", "\u201e", "\u00ab",
		"\u00bb", "\x91",   "\x92",   "\x93",	"\x94", /* Windows-1252 */
	};

	for (size_t i = 0; i < ARRAY_SIZE(quotes); i++)
		if (starts_with(text, quotes[i]))
			return true;
	return false;
}

static bool refuse_character(const struct scanner *scanner, const char *at)
{
	if (is_curly_quote(at))
		return fail(scanner, "curly quotes in %.*s; use straight ones (\")",
			    quotable(scanner->next, ";\n"), scanner->next);
	if (*at == '\'')
		return fail(scanner, "single quotes in %.*s; use double ones (\")",
			    quotable(scanner->next, ";\n"), scanner->next);
	if (text_printable(at))
		return fail(scanner, "unexpected character at %.*s", quotable(at, "\n"), at);
	return fail(scanner, "byte 0x%02x is not printable UTF-8 text", (unsigned char)*at);
}

/* Returns the length of the string at `scanner->next`, with its quotes, or 0 on failure. */
static size_t measure_string(const struct scanner *scanner)
{
	const char *at = scanner->next + 1;

	while (*at != '"') {
		if (*at == '\n')
			return fail(scanner, "no closing quote in %.*s",
				    quotable(scanner->next, "\n"), scanner->next);
		if (*at == '\\' && at[1] != '\\' && at[1] != '"')
			return fail(scanner, "a backslash in %.*s must come before \\ or \"",
				    quotable(scanner->next, ";\n"), scanner->next);
		if (!text_printable(at) || is_curly_quote(at))
			return refuse_character(scanner, at);
		at += *at == '\\' ? 2 : text_printable(at);
	}
	return (size_t)(at + 1 - scanner->next);
}

static bool scan_string(struct scanner *scanner)
{
	size_t length = measure_string(scanner);

	if (!length)
		return false;
	if (scanner->out->last == '"')
		return fail(scanner, "%.*s follows another string; a comma or a key is missing",
			    (int)length, scanner->next);
	emit(scanner, '"', length);
	return true;
}

static bool scan_number(struct scanner *scanner, int length)
{
	const char *word = scanner->next;
	const char *digits = word + (*word == '-' || *word == '+');
	bool hex = !strncasecmp(word, "0x", 2);
	char *end;

	errno = 0;
	(void)!strtoll(word, &end, hex ? 16 : 10);
	if (end == word || end + (*end == 'L') != word + length)
		return fail(scanner, "%.*s is not a whole number, and text needs double quotes",
			    length, word);
	if (errno)
		return fail(scanner, "the number %.*s is too large", length, word);
	if (!hex && digits[0] == '0' && isdigit((unsigned char)digits[1]))
		return fail(scanner, "%.*s could be octal or decimal; drop the leading zero",
			    length, word);
	/* With the suffix L the number does not wrap, so the key's own range can refuse it. */
	emit(scanner, 'w', (size_t)(end - word));
	fputc('L', scanner->out->stream);
	scanner->next = word + length;
	return true;
}

static bool in_value(const struct output *out)
{
	bool in_list = out->depth && out->open[out->depth - 1].bracket != '{';

	return out->last == '=' || out->last == ':' || in_list;
}

static bool scan_word(struct scanner *scanner)
{
	const char *word = scanner->next;
	bool value = in_value(scanner->out);
	const char *inner = value ? "_-+.:/" : "_-";
	int length = 0;

	while ((isalnum((unsigned char)word[length]) || strchr(inner, word[length])) &&
	       !starts_with(word + length, "//") && !starts_with(word + length, "/*"))
		length++;
	if (!length)
		return refuse_character(scanner, word);
	if (value && (isdigit((unsigned char)*word) || *word == '-' || *word == '+'))
		return scan_number(scanner, length);
	if (value && !(length == 4 && !strncasecmp(word, "true", 4)) &&
	    !(length == 5 && !strncasecmp(word, "false", 5)))
		return fail(scanner,
			    "%.*s is no value: text needs double quotes, a switch is true or "
			    "false, and keys stand between { and }",
			    length, word);
	emit(scanner, 'w', (size_t)length);
	return true;
}

static bool scan_punctuation(struct scanner *scanner)
{
	struct output *out = scanner->out;
	char mark = *scanner->next;

	if (mark == ',' && strchr(",([{=:", out->last))
		return fail(scanner, "a comma with nothing before it");
	if (strchr("([{", mark)) {
		if (out->depth == NESTING_MAX)
			return fail(scanner, "brackets are nested too deeply");
		out->open[out->depth].bracket = mark;
		out->open[out->depth++].line = out->source->lines + 1;
	} else if (strchr(")]}", mark) && out->depth) {
		out->depth--;
	}
	emit(scanner, mark, 1);
	return true;
}

/* A relative name starts from the folder of the file that has it. */
static bool scan_include(struct scanner *scanner) // NOLINT(misc-no-recursion): depth is bounded
{
	scanner->next += strlen("@include");
	scanner->next += strspn(scanner->next, " \t");
	if (*scanner->next != '"')
		return fail(scanner, "@include needs a file's name in straight double quotes");

	size_t length = measure_string(scanner);
	const char *name = scanner->next + 1;
	const char *slash = strrchr(scanner->path, '/');
	int folder = slash && *name != '/' ? (int)(slash + 1 - scanner->path) : 0;
	char path[PATH_MAX];

	if (!length)
		return false;
	if (snprintf(path, sizeof(path), "%.*s%.*s", folder, scanner->path, (int)length - 2,
		     name) >= (int)sizeof(path))
		return fail(scanner, "the included file's name is too long");
	scanner->next += length;
	scanner->next += *scanner->next == ';';
	end_line(scanner->out);
	if (!scan_file(scanner->out, scanner, path))
		return false;
	begin_run(scanner);
	return true;
}

static bool scan_token(struct scanner *scanner) // NOLINT(misc-no-recursion)
{
	const char *at = scanner->next;
	size_t space = space_length(at);

	if (space) {
		fputc(' ', scanner->out->stream);
		scanner->next += space;
		return true;
	}
	if (*at == '\n') {
		step(scanner);
		return true;
	}
	if (*at == '#' || starts_with(at, "//")) {
		scanner->next += strcspn(at, "\n");
		return true;
	}
	if (starts_with(at, "/*"))
		return skip_block_comment(scanner);
	if (starts_with(at, "@include"))
		return scan_include(scanner);
	if (*at == '"')
		return scan_string(scanner);
	return strchr("=:;,()[]{}", *at) ? scan_punctuation(scanner) : scan_word(scanner);
}

static bool may_scan(const struct scanner *scanner)
{
	struct conf_source *source = scanner->out->source;
	const struct scanner *blamed = scanner->includer ? scanner->includer : scanner;
	size_t depth = 0;

	for (const struct scanner *outer = scanner->includer; outer; outer = outer->includer) {
		if (outer->status.st_dev == scanner->status.st_dev &&
		    outer->status.st_ino == scanner->status.st_ino)
			return fail(blamed, "an include loop: %s is already being read",
				    scanner->path);
		depth++;
	}
	if (depth > CONF_INCLUDE_DEPTH_MAX)
		return fail(blamed, "includes go deeper than %d files", CONF_INCLUDE_DEPTH_MAX);
	if (++source->files > CONF_FILES_MAX)
		return fail(blamed, "more than %d files in all", CONF_FILES_MAX);
	source->size += (size_t)scanner->status.st_size;
	if (source->size > CONF_SIZE_MAX)
		return fail(blamed, "the files together are larger than the limit of %zu KiB",
			    CONF_SIZE_MAX / 1024);
	return true;
}

// NOLINTNEXTLINE(misc-no-recursion)
static bool scan_file(struct output *out, const struct scanner *includer, const char *path)
{
	struct scanner scanner = {.out = out, .includer = includer, .path = path, .line = 1};
	char *text = textfile_read(path, CONF_SIZE_MAX, &scanner.status, out->error);

	if (!text)
		return includer && fail(includer, "cannot include %s", out->error->text);

	bool sound = may_scan(&scanner);

	begin_run(&scanner);
	for (scanner.next = text; sound && *scanner.next;)
		sound = scan_token(&scanner);
	free(text);
	return sound;
}

static bool check_closed(const struct output *out)
{
	if (!out->depth)
		return true;

	struct conf_place place = conf_source_place(out->source, out->open[out->depth - 1].line);

	return error_set(out->error, "%s:%u: this %c is never closed", place.path, place.line,
			 out->open[out->depth - 1].bracket);
}

char *conf_source_read(struct conf_source *source, const char *path, struct error *error)
{
	struct output out = {.source = source, .error = error, .last = ';'};
	char *text = NULL;
	size_t length;

	out.stream = open_memstream(&text, &length);
	if (!out.stream) {
		error_set(error, "%s: %s", path, strerror(errno));
		return NULL;
	}

	bool sound = scan_file(&out, NULL, path) && check_closed(&out);

	if (fclose(out.stream) && sound)
		sound = error_set(error, "%s: %s", path, strerror(errno));
	if (sound)
		return text;
	free(text);
	return NULL;
}

struct conf_place conf_source_place(const struct conf_source *source, unsigned line)
{
	const struct conf_run *run = source->runs;

	while (run->earlier && run->first > line)
		run = run->earlier;
	return (struct conf_place){run->path, run->line + (line - run->first)};
}

void conf_source_free(struct conf_source *source)
{
	while (source->runs) {
		struct conf_run *run = source->runs;

		source->runs = run->earlier;
		free(run);
	}
}
