// SPDX-License-Identifier: GPL-2.0

//! `/dev/ashmem`: Android's named shared memory, whose unpinned pages the kernel may discard.
//!
//! The module registers a shrinker, an OOM notifier and a misc device. [`driver`] is ashmem
//! itself, in safe Rust; [`sys`] wraps what it needs of the kernel beyond the `kernel` crate.

mod driver;
mod sys;

use driver::{
    device::{
        self,
        Ashmem, //
    },
    reclaim::{
        Registry,
        Shrinker, //
    }, //
};
use kernel::prelude::*;
use sys::{
    misc::{
        self,
        Node, //
    },
    pressure,
    shmem::Shmem,
    sysfs::Numbers, //
};

module! {
    type: AshmemModule,
    name: "ashmem_linux",
    description: "Android's anonymous shared memory",
    license: "GPL",
    params: {
        minor: u8 {
            default: crate::sys::minor::DYNAMIC,
            description: "Minor number of /dev/ashmem, 0 to 254 (default: 255, any free one)",
        },
    },
}

#[pin_data]
struct AshmemModule {
    #[pin]
    _device: misc::Registration<Ashmem>,
    _reclaim: pressure::Registration<Shrinker>,
}

impl kernel::InPlaceModule for AshmemModule {
    fn init(module: &'static ThisModule) -> impl PinInit<Self, Error> {
        pin_init::pin_init_scope(move || {
            let shmem = Shmem::init()?;
            let registry = Registry::new(shmem)?;
            let totals = Numbers::new(&registry, &device::TOTALS)?;
            let node = Node {
                name: c"ashmem",
                minor: sys::parameter(&module_parameters::minor),
                mode: 0o666,
            };

            Ok(try_pin_init!(Self {
                _reclaim: pressure::Registration::new(c"ashmem", Shrinker::new(registry.clone())?)?,
                // Last, because a module must not fail to load once its device can be opened.
                _device <- misc::Registration::new(module, shmem, node, registry, totals),
            }))
        })
    }
}
