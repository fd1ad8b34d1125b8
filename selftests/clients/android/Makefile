# SPDX-License-Identifier: GPL-2.0
#
# All that it takes to build Android's sources, unedited, outside Android.
# selftests/clients/android/build calls it, with:
#
#   TRIPLE     the architecture
#   TOOLS      the source of android-platform-tools
#   FRAMEWORK  the source of android-platform-frameworks-base
#   JAVA       the folder of the sources that java/rules.mk takes
#   LIB, OUT   the folders for Android's objects and for the programs

GTEST := /usr/src/googletest/googletest
BINDER := $(TOOLS)/frameworks/native/libs/binder

# $(call objects,FOLDER,NAMES)
objects = $(patsubst %,$(LIB)$1/%.o,$2)

cutils := \
	$(call objects,$(TOOLS)/system/core/libcutils,ashmem-dev) \
	$(call objects,$(TOOLS)/system/libbase,cmsg file logging parsebool posix_strerror_r \
		properties stringprintf strings threads) \
	$(call objects,$(TOOLS)/system/logging/liblog,logger_write properties)
binder := $(cutils) \
	$(call objects,$(BINDER),Binder BpBinder BufferedTextOutput Debug FdTrigger IInterface \
		IMemory IPCThreadState IResultReceiver MemoryBase MemoryDealer MemoryHeapBase OS \
		Parcel ProcessState RecordedTransaction RpcServer RpcSession RpcState \
		RpcTransportRaw Stability Static Status TextOutput Utils) \
	$(call objects,$(TOOLS)/system/core/libutils,Errors RefBase SharedBuffer String8 String16 \
		StrongPointer SystemClock Threads Timers Unicode VectorImpl misc) \
	$(call objects,$(TOOLS)/system/core/libcutils,multiuser native_handle) \
	$(call objects,$(TOOLS)/system/libbase,hex) \
	$(call objects,$(TOOLS)/system/logging/liblog,log_event_list log_event_write) \
	$(call objects,$(FRAMEWORK)/libs/androidfw,CursorWindow)
gtest := $(call objects,$(GTEST)/src,gtest-all gtest_main)

CXX := clang++ --target=$(TRIPLE)
CXXFLAGS := -std=gnu++17 -fPIC -ffunction-sections -Iinclude -I../../include $(addprefix -isystem , \
	$(addprefix $(TOOLS)/system/,core/libcutils/include core/libutils/include \
		core/libsystem/include core/libprocessgroup/include libbase/include logging/liblog/include) \
	$(TOOLS)/external/fmtlib/include \
	$(BINDER)/include $(FRAMEWORK)/libs/androidfw/include $(GTEST)/include $(GTEST))
LDFLAGS := -static -pthread -s -Wl,--gc-sections

# What Android's own C and C++ libraries declare without being asked.
CXXFLAGS += $(addprefix -include ,algorithm cstring functional limits memory mutex optional)
$(LIB)$(BINDER)/%: CXXFLAGS += $(addprefix -include ,bitset condition_variable)
# This one must be the first to include <string.h>.
$(LIB)/%/posix_strerror_r.o: CXXFLAGS :=

# Binder through the kernel, with two constants that only Android's kernels define.
CXXFLAGS += -DBINDER_WITH_KERNEL_IPC
$(LIB)$(BINDER)/%: CXXFLAGS += -DFLAT_BINDER_FLAG_SCHED_POLICY_SHIFT=9 -DFLAT_BINDER_FLAG_INHERIT_RT=0x800
$(LIB)$(BINDER)/IPCThreadState.o: CXXFLAGS += -D__ANDROID__
# binder_module.h defines again what the kernel's header now has.
$(LIB)$(BINDER)/%: CXXFLAGS += -D_BINDER_MODULE_H_ -include linux/android/binder.h -include sys/ioctl.h

# The framework is older than libutils, which has since made String8::string() private.
$(LIB)/%/CursorWindow.o: CXXFLAGS += -fno-access-control

.DELETE_ON_ERROR:
.SECONDARY:

$(OUT)/demo: $(cutils)
$(OUT)/counter $(OUT)/server: $(binder)
$(OUT)/binder_test: $(binder) $(gtest)

$(OUT)/%: $(OUT)/%.o
	$(CXX) $(LDFLAGS) -o $@ $^

$(OUT)/%.o: %.cpp $(wildcard *.h) Makefile
	$(CXX) $(CXXFLAGS) -O1 -Wall -Wextra -Werror -c -o $@ $<

include java/rules.mk

# AOSP's test takes the page size for a constant: ashmem_test-4096, ashmem_test-16384.
$(OUT)/ashmem_test-%: $(TOOLS)/system/core/libcutils/ashmem_test.cpp $(cutils) $(gtest)
	$(CXX) $(CXXFLAGS) -w -DPAGE_SIZE=$* -include linux/ashmem.h -include sys/ioctl.h $(LDFLAGS) -o $@ $^

$(LIB)/%.o: /%.cpp
	@mkdir -p $(@D)
	$(CXX) $(CXXFLAGS) -w -c -o $@ $<

$(LIB)/%.o: /%.cc
	@mkdir -p $(@D)
	$(CXX) $(CXXFLAGS) -w -c -o $@ $<
