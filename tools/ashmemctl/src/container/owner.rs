// SPDX-License-Identifier: GPL-2.0

//! Whom a process counts for: a container with its name, or the host.

use super::{
    cgroup::{Container, Engine},
    name::Names,
};
use crate::text::printable;
use serde::{ser::SerializeMap, Serialize, Serializer};
use std::{collections::HashMap, rc::Rc};

/// How many digits of an ID are shown, and must be given.
pub const SHORT_ID: usize = 12;

/// The default is the host.
#[derive(Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Owner {
    pub container: Option<Container>,
    /// Safe on a terminal.
    pub name: Option<String>,
}

impl Owner {
    pub fn engine(&self) -> &'static str {
        self.container
            .as_ref()
            .map_or("host", |it| it.engine.name())
    }

    pub fn cgroup(&self) -> Option<&str> {
        self.container.as_ref().map(|it| it.cgroup.as_str())
    }

    /// What tables call it.
    pub fn label(&self) -> &str {
        match (&self.name, &self.container) {
            (Some(name), _) => name,
            (None, Some(container)) => container.id.get(..SHORT_ID).unwrap_or("-"),
            (None, None) => "-",
        }
    }
}

impl Serialize for Owner {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // An ID is either digits, or the name, which is printable already.
        let id = self.container.as_ref().map(|it| match it.engine {
            Engine::Lxc | Engine::Nspawn => self.label(),
            _ => &it.id,
        });
        let mut object = serializer.serialize_map(Some(4))?;
        object.serialize_entry("cgroup", &self.cgroup())?;
        object.serialize_entry("engine", self.engine())?;
        object.serialize_entry("id", &id)?;
        object.serialize_entry("name", &self.name)?;
        object.end()
    }
}

/// Looks up the name of each container once.
#[derive(Default)]
pub struct Owners {
    names: Names,
    by_container: HashMap<Option<Container>, Rc<Owner>>,
    by_text: HashMap<Vec<u8>, Rc<Owner>>,
}

impl Owners {
    /// From the text of /proc/PID/cgroup.
    pub fn of(&mut self, cgroups: &[u8]) -> Rc<Owner> {
        if let Some(owner) = self.by_text.get(cgroups) {
            return owner.clone();
        }
        let container = Container::of(&String::from_utf8_lossy(cgroups));
        let entry = self.by_container.entry(container);
        let owner = entry.or_insert_with_key(|container| {
            let name = container.as_ref().and_then(|it| self.names.of(it));
            Rc::new(Owner {
                container: container.clone(),
                name: name.map(|name| printable(name.as_bytes())),
            })
        });
        self.by_text.insert(cgroups.into(), owner.clone());
        owner.clone()
    }
}
