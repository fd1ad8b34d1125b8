// SPDX-License-Identifier: GPL-2.0
/* Trace events can only be defined in C. Without CONFIG_TRACEPOINTS, these functions are empty. */

#include <linux/fs.h>
#include <linux/page_counter.h>
#include <linux/string_helpers.h>
#include <linux/timekeeping.h>

/*
 * Writes the name of the region that @file backs, escaped as in fdinfo and with a NUL, to @to.
 * Returns the size that this takes. The name of the file never changes.
 */
static __maybe_unused size_t escape_name(struct file *file, char *to, size_t size)
{
	const char *name = file->f_path.dentry->d_name.name;
	int length;

	name += str_has_prefix(name, "dev/ashmem/") ?: strlen(name);
	length = string_escape_str(name, to, size, ESCAPE_OCTAL | ESCAPE_NAP | ESCAPE_APPEND, "\\");
	if (size)
		to[size - 1] = '\0';
	return length + 1;
}

#define CREATE_TRACE_POINTS
#include "trace.h"

bool glue_trace_request_enabled(void)
{
	return trace_ashmem_request_enabled();
}

void glue_trace_request(const struct glue_request *request, unsigned long freed, bool abandoned)
{
	trace_ashmem_request(request, freed, abandoned);
}

bool glue_trace_discard_enabled(void)
{
	return trace_ashmem_discard_enabled();
}

void glue_trace_discard(u64 id, struct file *file, unsigned long start, unsigned long end,
			unsigned long purged, unsigned long freed, u64 unpinned_at)
{
	trace_ashmem_discard(id, file, start, end, purged, freed, unpinned_at);
}

void glue_trace_missed_pin(u64 id, struct file *file, unsigned long start, unsigned long end)
{
	trace_ashmem_missed_pin(id, file, start, end);
}
