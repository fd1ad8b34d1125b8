// SPDX-License-Identifier: GPL-2.0
/*
 * The structures that Rust allocates or looks into, as the kernel's compiler lays them out. bindgen
 * sees the headers through another compiler, so the build turns these figures into assertions.
 */

#include <linux/device.h>
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/moduleparam.h>

#include "../glue/glue.h"

#define ASSERT(rust, c) asm volatile("\n.ascii \"=>" rust " == %c0\"" : : "i"(c))
#define TYPE(type)                                              \
	ASSERT("size_of::<" #type ">()", sizeof(struct type));  \
	ASSERT("align_of::<" #type ">()", __alignof__(struct type))
#define FIELD(type, field) \
	ASSERT("core::mem::offset_of!(" #type ", " #field ")", offsetof(struct type, field))

static void __used layouts(void)
{
	TYPE(attribute_group);
	TYPE(device_attribute);
	TYPE(glue_run);
	TYPE(lock_class_key);
	TYPE(mutex);
	TYPE(rb_node);
	TYPE(rb_root);
	TYPE(refcount_struct);
	TYPE(spinlock);
	TYPE(wait_queue_head);
	TYPE(work_struct);

	TYPE(file);
	FIELD(file, private_data);

	TYPE(kiocb);
	FIELD(kiocb, ki_filp);
	FIELD(kiocb, ki_pos);

	TYPE(file_operations);
	FIELD(file_operations, owner);
	FIELD(file_operations, llseek);
	FIELD(file_operations, read_iter);
	FIELD(file_operations, unlocked_ioctl);
	FIELD(file_operations, compat_ioctl);
	FIELD(file_operations, mmap);
	FIELD(file_operations, open);
	FIELD(file_operations, release);
	FIELD(file_operations, get_unmapped_area);
	FIELD(file_operations, show_fdinfo);

	TYPE(miscdevice);
	FIELD(miscdevice, minor);
	FIELD(miscdevice, name);
	FIELD(miscdevice, fops);
	FIELD(miscdevice, groups);
	FIELD(miscdevice, mode);

	TYPE(kernel_param);
	FIELD(kernel_param, ops);
	FIELD(kernel_param, perm);
	TYPE(kernel_param_ops);
	FIELD(kernel_param_ops, set);
}
