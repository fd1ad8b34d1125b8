// SPDX-License-Identifier: GPL-2.0

//! Which container a process is in, and which one a user means.

mod cgroup;
mod name;
mod owner;
mod select;

pub use owner::{Owner, Owners};
pub use select::{select, Selected};
