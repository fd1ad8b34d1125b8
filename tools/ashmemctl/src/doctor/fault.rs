// SPDX-License-Identifier: GPL-2.0

//! What the doctor finds.

#[derive(serde::Serialize)]
pub struct Fault {
    pub cause: String,
    pub cure: String,
}

impl Fault {
    pub fn new(cause: impl Into<String>, cure: impl Into<String>) -> Self {
        Self {
            cause: cause.into(),
            cure: cure.into(),
        }
    }
}
