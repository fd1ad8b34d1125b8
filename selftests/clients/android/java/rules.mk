# SPDX-License-Identifier: GPL-2.0
#
# The part of ../Makefile that builds $(OUT)/java, which a guest needs whole:
#
#   runtime/   a JVM with java.base alone, and base/ and base.sed applied to that
#   classes/   Android 14's classes, glue/ and the tests
#   android6/  Android 6's MemoryFile, to be put in front of them
#   lib/       JUnit and the JNI libraries

JDK := /usr/lib/jvm/java-21-openjdk-amd64
JUNIT := /usr/share/java/junit4.jar /usr/share/java/hamcrest.jar
HELPER := $(JAVA)/helper/libnativehelper
CORE14 := $(JAVA)/14/core
CORE6 := $(JAVA)/6/frameworks/base/core
LIBCORE := $(JAVA)/6/libcore
DEST := $(OUT)/java
WORK := $(OUT)/java-objects

libraries := $(patsubst %,$(DEST)/lib/lib%.so,android14 android6 cutils memoryintarraytest)

$(DEST): $(DEST)/runtime/release $(WORK)/classes.done $(libraries)
	cp $(JUNIT) $@/lib
	touch $@

# The JVM. Its classes are archived for sharing, which --patch-module would rule out.
# DirectByteBuffer, made public, names types that java.base does not export.

jdk_sources := java.base/java/io/FileDescriptor.java java.base/java/nio/DirectByteBuffer.java
nio_utils := java/base/java/nio/NioUtils.java

$(DEST)/runtime/release: java/rules.mk java/base.sed $(nio_utils) $(JDK)/release
	rm -rf $(@D) $(WORK)/base && mkdir -p $(WORK)/base
	cd $(WORK)/base && $(JDK)/bin/jar -xf $(JDK)/lib/src.zip $(jdk_sources) && \
		sed -i -f $(CURDIR)/java/base.sed $(jdk_sources) && $(JDK)/bin/jmod extract $(JDK)/jmods/java.base.jmod
	$(JAVAC) -Xlint:all,-exports -Werror --patch-module java.base=$(WORK)/base/java.base:java/base -d $(WORK)/base/classes \
		$(addprefix $(WORK)/base/,$(jdk_sources)) $(nio_utils)
	cd $(WORK)/base && $(JDK)/bin/jmod create --compress zip-0 --class-path classes --cmds bin --config conf \
		--libs lib --target-platform linux-amd64 java.base.jmod
	$(JDK)/bin/jlink --module-path $(WORK)/base/java.base.jmod --add-modules java.base --output $(@D)
	$(@D)/bin/java -Xshare:dump -XX:+UseSerialGC
	rm -r $(WORK)/base

# The classes. Android's and the glue need each other, and only ours are held to the linter.

JAVAC := $(JDK)/bin/javac -J-XX:TieredStopAtLevel=1 -J-XX:+UseSerialGC -proc:none -implicit:none -XDstringConcat=inline
compile = $(JAVAC) --system $(DEST)/runtime -cp $(DEST)/classes:$(subst $() ,:,$(JUNIT))

android_classes := \
	$(patsubst %,$(CORE14)/java/android/%.java,os/MemoryFile os/SharedMemory util/MemoryIntArray) \
	$(CORE14)/tests/coretests/src/android/os/MemoryFileTest.java \
	$(CORE14)/tests/utiltests/src/android/util/MemoryIntArrayTest.java \
	$(patsubst %,$(CORE6)/java/android/%.java,annotation/NonNull annotation/Nullable os/Parcelable) \
	$(patsubst %,$(LIBCORE)/luni/src/main/java/android/system/%.java,ErrnoException OsConstants)
our_classes := $(shell find java/glue java/tests -name '*.java')

$(WORK)/classes.done: $(DEST)/runtime/release $(our_classes) java/rules.mk
	rm -rf $(DEST)/classes $(DEST)/android6
	$(compile) -nowarn -sourcepath java/glue:java/tests -d $(DEST)/classes $(android_classes)
	$(compile) -Xlint:all -Werror -d $(DEST)/classes $(our_classes)
	$(compile) -nowarn -d $(DEST)/android6 $(CORE6)/java/android/os/MemoryFile.java
	touch $@

# The JNI libraries.

# <cutils/ashmem.h> includes the kernel's header only on bionic.
JNIFLAGS := -include linux/ashmem.h $(addprefix -isystem ,$(CORE14)/jni/include $(addprefix $(HELPER)/, \
	include include_jni include_platform include_platform_header_only header_only_include))
# Android 6 had nativehelper's headers at the top, and they declared what two others do now.
$(WORK)$(JAVA)/6/% $(WORK)/constants.o: JNIFLAGS += \
	$(addprefix -isystem ,$(HELPER) $(HELPER)/include/nativehelper $(LIBCORE)/luni/src/main/native) \
	-include nativehelper/JNIPlatformHelp.h -include nativehelper/jni_macros.h

jni = $(patsubst %,$(WORK)$1/%.o,$2)
runtime := $(filter-out %/ashmem-dev.o,$(binder)) $(DEST)/lib/libcutils.so $(call jni,,binder constants kernel nativehelper os)

$(DEST)/lib/libcutils.so: $(cutils)
$(DEST)/lib/libandroid14.so: $(runtime) $(WORK)/register-14.o \
	$(call jni,$(CORE14)/jni,android_os_MemoryFile android_os_SharedMemory android_util_MemoryIntArray)
$(DEST)/lib/libandroid6.so: $(runtime) $(WORK)/register-6.o $(call jni,$(CORE6)/jni,android_os_MemoryFile)
$(DEST)/lib/libmemoryintarraytest.so: $(DEST)/lib/libcutils.so \
	$(call jni,$(CORE14)/tests/utiltests/jni,android_util_MemoryIntArrayTest registration)

$(libraries): java/jni/exports
	@mkdir -p $(@D)
	$(CXX) -shared -s -Wl,--gc-sections,-z,defs,--version-script=$<,-soname,$(@F),-rpath,'$$ORIGIN' \
		-o $@ $(filter-out $<,$^)

$(WORK)/%.o: java/jni/%.cpp context.h Makefile java/rules.mk
	@mkdir -p $(@D)
	$(CXX) $(CXXFLAGS) $(JNIFLAGS) -I. -Wall -Wextra -Werror -c -o $@ $<

$(WORK)/register-%.o: java/jni/register.cpp Makefile java/rules.mk
	@mkdir -p $(@D)
	$(CXX) $(CXXFLAGS) $(JNIFLAGS) -DANDROID_RELEASE=$* -Wall -Wextra -Werror -c -o $@ $<

$(WORK)/%.o: /%.cpp Makefile java/rules.mk
	@mkdir -p $(@D)
	$(CXX) $(CXXFLAGS) $(JNIFLAGS) -w -c -o $@ $<
