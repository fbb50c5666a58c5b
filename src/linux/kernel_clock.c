#include "linux/kernel_clock.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define NSEC_PER_USEC 1000

/*
 * A process's timens_offsets describes the namespace of its children. That differs from its own
 * after "unshare --time" without --fork, on kernels whose exec does not enter the new namespace.
 */
static bool children_have_another_clock(void)
{
	struct stat own, theirs;

	return stat("/proc/self/ns/time", &own) == 0 &&
	       stat("/proc/self/ns/time_for_children", &theirs) == 0 && own.st_ino != theirs.st_ino;
}

/*
 * The file's first line is "monotonic SECONDS NANOSECONDS", relative to the initial namespace even
 * in a nested one. A kernel without time namespaces has no such file.
 */
static usec_t read_namespace_offset(void)
{
	char path[48] = "/proc/self/timens_offsets", line[80], *numbers;
	usec_t offset = 0;
	FILE *file;

	if (children_have_another_clock())
		snprintf(path, sizeof(path), "/proc/%d/timens_offsets", (int)getppid());
	file = fopen(path, "re");
	if (!file)
		return 0;
	if (fgets(line, sizeof(line), file)) {
		numbers = line + strcspn(line, " ");
		offset = SEC(strtoll(numbers, &numbers, 10));
		offset += strtol(numbers, NULL, 10) / NSEC_PER_USEC;
	}
	fclose(file);
	return offset;
}

usec_t kernel_clock_now(void)
{
	/* The offset of a namespace is fixed once a process is in it. */
	static usec_t offset;
	static bool offset_known;
	struct timespec now;

	if (!offset_known)
		offset = read_namespace_offset();
	offset_known = true;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return SEC(now.tv_sec) + now.tv_nsec / NSEC_PER_USEC - offset;
}
