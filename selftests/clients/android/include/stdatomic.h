/* SPDX-License-Identifier: GPL-2.0 */
/* Android's <stdatomic.h> gives C++17 the names of <atomic>; Debian's does not. */
#pragma once

#include <atomic>

using std::atomic_bool, std::atomic_int, std::atomic_int_least32_t;
using std::atomic_load_explicit, std::atomic_thread_fence;
using std::memory_order, std::memory_order_acquire, std::memory_order_relaxed;
using std::memory_order_release, std::memory_order_seq_cst;
