# SPDX-License-Identifier: GPL-2.0
#
# Makes Linux 5.10's ashmem.c build for 7.3. Where there is a choice, the
# substitute is the cheapest one, so that the baseline is not slowed down.

s/vma->vm_flags &= ~\(.*\);/vm_flags_clear(vma, \1);/
s/current->mm->get_unmapped_area/mm_get_unmapped_area/
s/asma->size, vma->vm_flags)/asma->size, vma->flags)/

# shmem's vm_ops are learnt once, from the first backing file.
s/^#include "ashmem.h"/&\nstatic const struct vm_operations_struct *shmem_ops;/
s/vmfile_fops.mmap = .*/&\n{ struct vm_area_desc d = { .file = vmfile }; vmfile_fops.mmap_prepare(\&d); shmem_ops = d.vm_ops; vmfile_fops.mmap_prepare = NULL; }/
s/ret = shmem_zero_setup(vma);/vma->vm_ops = shmem_ops;/

s/ret = register_shrinker(&ashmem_shrinker);/{ struct shrinker *s = shrinker_alloc(0, "ashmem"); ret = s ? 0 : -ENOMEM; if (s) { s->count_objects = ashmem_shrinker.count_objects; s->scan_objects = ashmem_shrinker.scan_objects; s->seeks = ashmem_shrinker.seeks; shrinker_register(s); } }/
s/^MODULE_LICENSE.*/&\nMODULE_DESCRIPTION("The baseline");/
