//! Pins the public interface, so that any change to it shows in a diff.
//!
//! Most of what this crate exports is defined in the inner crates. So the listing is made from the sources of all of
//! them, which also keeps it the same with any toolchain and any features. A line may be added to the snapshot, and is
//! then promised. None may go or change, but for the name of a parameter.

mod listing;
mod outline;
mod source;

use std::path::Path;

use listing::Interface;
use source::Workspace;

fn workspace() -> Workspace {
    Workspace::read(Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap())
}

/// The names of the features, and which are on by default.
fn features() -> String {
    let lines = include_str!("../../Cargo.toml").lines().skip_while(|&line| line != "[features]");
    let entries = lines.take_while(|line| !line.is_empty()).filter_map(|line| line.split_once(" = "));
    entries.map(|(name, on)| if name == "default" { format!("{name} = {on}\n") } else { format!("{name}\n") }).collect()
}

#[test]
fn the_interface_is_as_promised() {
    let listing = format!("{}\n// Cargo features\n{}", Interface::of(&workspace(), "chasekit"), features());
    insta::with_settings!({ snapshot_path => "", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!("interface", listing);
    });
}

#[test]
fn no_signature_has_a_type_that_users_cannot_name() {
    assert_eq!(Interface::of(&workspace(), "chasekit").leaks(), [""; 0]);
}

#[test]
fn the_listing_follows_exports_and_notices_leaks() {
    let inner = "
        mod shape { pub struct Open { pub size: u8, secret: u8 } pub struct Closed; }
        mod methods {
            use crate::{Open as Renamed, shape::Closed};
            impl Renamed { pub fn closed(&self) -> Closed { Closed } pub(crate) fn secret(&self) {} }
            impl From<u8> for Closed { fn from(_: u8) -> Self { Closed } }
        }
        pub use shape::{Closed, Open};";
    let workspace = Workspace::of_texts([("inner", inner), ("outer", "pub use inner::Open; fn hidden() {}")]);
    let interface = Interface::of(&workspace, "outer");
    let listing = interface.to_string();
    assert!(
        ["// outer::Open", "pub size: u8", "pub fn closed(&self) -> Closed;"].iter().all(|it| listing.contains(it))
    );
    assert!(!["secret", "hidden", "From"].iter().any(|it| listing.contains(it)), "{listing}");
    assert_eq!(interface.leaks(), ["inner::shape::Closed"]);
}
