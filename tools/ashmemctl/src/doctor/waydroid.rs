// SPDX-License-Identifier: GPL-2.0

//! Whether Waydroid uses memfd or ashmem. It chooses at `init` and `upgrade`, and keeps the result.

use super::{fault::Fault, host};
use crate::{
    sys::device::DEVICE,
    system::{exists, read, setting},
};
use configparser::ini::Ini;

const CONFIG: &str = "/var/lib/waydroid/waydroid.cfg";
const RESULT: &str = "/var/lib/waydroid/waydroid_base.prop";
const PROPERTY: &str = "sys.use_memfd";
const CHOOSE: &str = "'sudo waydroid upgrade --offline'";

/// `None` without Waydroid. An error is for a choice that the user should change.
pub fn examine() -> Option<Result<&'static str, Fault>> {
    let marks = [CONFIG, "/usr/bin/waydroid", "/usr/local/bin/waydroid"];
    // Waydroid loads the module by itself.
    let has_ashmem = || exists(DEVICE) || host::has_module();
    marks
        .iter()
        .any(exists)
        .then(|| judge(&read(RESULT), &read(CONFIG), has_ashmem()))
}

fn judge(result: &str, config: &str, has_ashmem: bool) -> Result<&'static str, Fault> {
    let is_true = |value: &str| ["1", "y", "yes", "on", "true"].contains(&value);
    let wish = configured(config).as_deref().map(is_true);
    let memfd_next = wish.unwrap_or(!has_ashmem);
    let memfd_now = (!result.is_empty()).then(|| setting(result, PROPERTY).is_some_and(is_true));

    let stay = format!("put '{PROPERTY} = true' under [properties] in {CONFIG}, then {CHOOSE}");
    let (cause, cure) = match (memfd_now, memfd_next) {
        (None, true) => return Ok("Waydroid will use memfd"),
        (Some(true), true) if wish.is_some() => {
            return Ok("Waydroid uses memfd, and will keep to it")
        }
        (Some(true), true) => (
            "uses memfd, but will move to ashmem if upgraded with the module installed",
            stay,
        ),
        (Some(true), false) => (
            "uses memfd, but will move to ashmem at its next init or upgrade",
            stay,
        ),
        (None, false) => (
            "will use ashmem, with which WebView can fail",
            format!("after 'waydroid init', {stay}"),
        ),
        (Some(false), true) => (
            "uses ashmem until its next init or upgrade, and then memfd",
            CHOOSE.into(),
        ),
        (Some(false), false) => ("uses ashmem, with which WebView can fail", stay),
    };
    Err(Fault::new(format!("Waydroid {cause}"), cure))
}

/// The property's value in the section `[properties]`.
fn configured(config: &str) -> Option<String> {
    let mut ini = Ini::new();
    ini.read(config.into()).ok()?;
    ini.get("properties", PROPERTY)
}

#[cfg(test)]
mod tests {
    use super::*;

    const MEMFD: &str = "sys.use_memfd=true\nro.debuggable=0";
    const ASHMEM: &str = "ro.debuggable=0";
    const PINNED: &str = "[waydroid]\narch = x86_64\n\n[properties]\nsys.use_memfd = true";

    #[test]
    fn tells_the_present_choice_and_the_next() {
        for (result, config, has_ashmem, is_well, words) in [
            (MEMFD, PINNED, true, true, "uses memfd, and will keep to it"),
            (MEMFD, "", true, false, "ashmem at its next init"),
            (MEMFD, "", false, false, "if upgraded with the module"),
            (ASHMEM, "", true, false, "uses ashmem, with which"),
            (ASHMEM, "", false, false, "and then memfd"),
            (ASHMEM, PINNED, true, false, "and then memfd"),
            ("", "", true, false, "will use ashmem"),
            ("", "", false, true, "will use memfd"),
        ] {
            let verdict = judge(result, config, has_ashmem);
            assert_eq!(verdict.is_ok(), is_well, "{words}");
            let text = verdict.map_or_else(|fault| fault.cause, String::from);
            assert!(text.contains(words), "{text}");
        }
    }

    #[test]
    fn only_a_live_line_under_properties_counts() {
        assert_eq!(
            configured("[properties]\nSYS.use_memfd:1"),
            Some("1".into())
        );
        assert_eq!(configured("[properties]\n# sys.use_memfd=true"), None);
        assert_eq!(
            configured("[waydroid]\nsys.use_memfd=true\n[properties]"),
            None
        );
        assert_eq!(
            configured("[properties]\n[other]\nsys.use_memfd=true"),
            None
        );
    }
}
