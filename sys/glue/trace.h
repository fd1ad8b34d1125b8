/* SPDX-License-Identifier: GPL-2.0 */
/* The trace events. docs/tracing.md describes their fields. */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM ashmem

#if !defined(GLUE_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define GLUE_TRACE_H

#include <linux/tracepoint.h>

#include "glue.h"

TRACE_DEFINE_ENUM(GLUE_KSWAPD);
TRACE_DEFINE_ENUM(GLUE_DIRECT);
TRACE_DEFINE_ENUM(GLUE_OOM);
TRACE_DEFINE_ENUM(GLUE_EXPLICIT);

TRACE_EVENT(ashmem_request,
	TP_PROTO(const struct glue_request *request, unsigned long freed, bool abandoned),
	TP_ARGS(request, freed, abandoned),
	TP_STRUCT__entry(
		__field(u64, cgroup)
		__field(unsigned long, usage)
		__field(long, limit)
		__field(long, asked)
		__field(unsigned long, freed)
		__field(u64, waited_ns)
		__field(int, who)
		__field(int, node)
		__field(bool, abandoned)
	),
	TP_fast_assign(
		__entry->cgroup = request->cgroup;
		__entry->usage = request->usage;
		__entry->limit = request->limit >= PAGE_COUNTER_MAX ? -1 : (long)request->limit;
		__entry->asked = request->pages > LONG_MAX ? -1 : (long)request->pages;
		__entry->freed = freed;
		__entry->waited_ns = ktime_get_ns() - request->began;
		__entry->who = request->who;
		__entry->node = request->node;
		__entry->abandoned = abandoned;
	),
	TP_printk("who=%s cgroup=%llu usage=%lu limit=%ld node=%d asked=%ld freed=%lu waited_ns=%llu abandoned=%d",
		  __print_symbolic(__entry->who,
				   { GLUE_KSWAPD, "kswapd" }, { GLUE_DIRECT, "direct" },
				   { GLUE_OOM, "oom" }, { GLUE_EXPLICIT, "explicit" }),
		  __entry->cgroup, __entry->usage, __entry->limit, __entry->node, __entry->asked,
		  __entry->freed, __entry->waited_ns, __entry->abandoned)
);

/* The name comes last and is escaped, so that it can pass for neither a field nor a line. */

TRACE_EVENT(ashmem_discard,
	TP_PROTO(u64 id, struct file *file, unsigned long start, unsigned long end,
		 unsigned long purged, unsigned long freed, u64 unpinned_at),
	TP_ARGS(id, file, start, end, purged, freed, unpinned_at),
	TP_STRUCT__entry(
		__field(u64, id)
		__field(unsigned long, start)
		__field(unsigned long, end)
		__field(unsigned long, purged)
		__field(unsigned long, freed)
		__field(u64, age_ns)
		__dynamic_array(char, name, escape_name(file, NULL, 0))
	),
	TP_fast_assign(
		__entry->id = id;
		__entry->start = start;
		__entry->end = end;
		__entry->purged = purged;
		__entry->freed = freed;
		__entry->age_ns = max_t(s64, ktime_get_ns() - unpinned_at, 0);
		escape_name(file, __get_str(name), __get_dynamic_array_len(name));
	),
	TP_printk("id=%llu start=%lu end=%lu purged=%lu freed=%lu age_ns=%llu name=%s",
		  __entry->id, __entry->start, __entry->end, __entry->purged, __entry->freed,
		  __entry->age_ns, __get_str(name))
);

TRACE_EVENT(ashmem_missed_pin,
	TP_PROTO(u64 id, struct file *file, unsigned long start, unsigned long end),
	TP_ARGS(id, file, start, end),
	TP_STRUCT__entry(
		__field(u64, id)
		__field(unsigned long, start)
		__field(unsigned long, end)
		__dynamic_array(char, name, escape_name(file, NULL, 0))
	),
	TP_fast_assign(
		__entry->id = id;
		__entry->start = start;
		__entry->end = end;
		escape_name(file, __get_str(name), __get_dynamic_array_len(name));
	),
	TP_printk("id=%llu start=%lu end=%lu name=%s",
		  __entry->id, __entry->start, __entry->end, __get_str(name))
);

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
