/*
 * Functions that only glibc has, for Debian's libraries in the build for musl. No header of musl
 * declares them, so Roamcast's own code cannot come to depend on them.
 */
#undef _GNU_SOURCE
#define _GNU_SOURCE
#include <fcntl.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <syslog.h>

/* Defines a function with variable arguments after `format`, which `call` takes as `rest`. */
#define FORMATTING(name, call, ...)                                                                \
	int name(__VA_ARGS__, const char *format, ...)                                             \
	{                                                                                          \
		va_list rest;                                                                      \
		int result;                                                                        \
		va_start(rest, format);                                                            \
		result = call;                                                                     \
		va_end(rest);                                                                      \
		return result;                                                                     \
	}

FORMATTING(__asprintf_chk, vasprintf(text, format, rest), char **text, int flag)
FORMATTING(__fprintf_chk, vfprintf(file, format, rest), FILE *file, int flag)
FORMATTING(__printf_chk, vprintf(format, rest), int flag)
FORMATTING(__snprintf_chk, vsnprintf(text, size, format, rest), char *text, size_t size, int flag,
	   size_t room)
FORMATTING(__sprintf_chk, vsnprintf(text, room > INT32_MAX ? INT32_MAX : room, format, rest),
	   char *text, int flag, size_t room)
FORMATTING(__syslog_chk, (vsyslog(priority, format, rest), 0), int priority, int flag)

int __vasprintf_chk(char **text, int flag, const char *format, va_list rest)
{
	return vasprintf(text, format, rest);
}

int __vdprintf_chk(int fd, int flag, const char *format, va_list rest)
{
	return vdprintf(fd, format, rest);
}

int __vfprintf_chk(FILE *file, int flag, const char *format, va_list rest)
{
	return vfprintf(file, format, rest);
}

int __vsnprintf_chk(char *text, size_t size, int flag, size_t room, const char *format,
		    va_list rest)
{
	return vsnprintf(text, size, format, rest);
}

void __vsyslog_chk(int priority, int flag, const char *format, va_list rest)
{
	vsyslog(priority, format, rest);
}

long __fdelt_chk(long fd)
{
	return fd / (8 * (long)sizeof(long));
}

void __longjmp_chk(jmp_buf place, int value)
{
	longjmp(place, value);
}

void *__memcpy_chk(void *to, const void *from, size_t size, size_t room)
{
	return memcpy(to, from, size);
}

char *__realpath_chk(const char *path, char *resolved, size_t room)
{
	return realpath(path, resolved);
}

char *__strcpy_chk(char *to, const char *from, size_t room)
{
	return memcpy(to, from, strlen(from) + 1);
}

char *__strcat_chk(char *to, const char *from, size_t room)
{
	__strcpy_chk(to + strlen(to), from, room);
	return to;
}

char *__strdup(const char *text)
{
	return strdup(text);
}

/* Check registers a handler for the cancelling of a thread, which no test does. */
void __pthread_register_cancel(void *handler)
{
}

void __pthread_unregister_cancel(void *handler)
{
}

void arc4random_buf(void *buf, size_t size)
{
	if (getrandom(buf, size, 0) != (ssize_t)size)
		abort();
}

uint32_t arc4random(void)
{
	uint32_t number;

	arc4random_buf(&number, sizeof(number));
	return number;
}

#undef fcntl64
int fcntl64(int fd, int cmd, ...)
{
	va_list rest;
	long argument;

	va_start(rest, cmd);
	argument = va_arg(rest, long);
	va_end(rest);
	return fcntl(fd, cmd, argument);
}

void *rawmemchr(const void *s, int c)
{
	const unsigned char *at = s;

	while (*at != (unsigned char)c)
		at++;
	return (void *)at;
}
