//! The names of options, for messages that tell the user which option to set.
//!
//! The same option is a flag in the programs, a key in a scene file, and a builder method in a game. A message therefore
//! holds an [`OptionName`], and the program decides once how those are spelt.
//!
//! ```
//! use drape_data::option_names::CRS;
//!
//! assert_eq!(format!("set its CRS with {CRS}"), "set its CRS with the option `crs`");
//! ```

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static SPELT_AS_FLAGS: AtomicBool = AtomicBool::new(false);

/// Makes every [`OptionName`] in this process display as a command-line flag, such as `--crs`. Programs call this at
/// start-up. Libraries never do.
pub fn spell_as_flags() {
    SPELT_AS_FLAGS.store(true, Relaxed);
}

/// An option as a message names it: ``the option `crs` `` by default, and `--crs` after [`spell_as_flags`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OptionName {
    name: &'static str,
    value: Option<&'static str>,
}

impl OptionName {
    /// The option with a name in kebab case, without leading dashes.
    pub const fn new(name: &'static str) -> Self {
        Self { name, value: None }
    }

    /// This option together with a suggested value, as in `--sea false`.
    pub const fn with_value(self, value: &'static str) -> Self {
        Self { value: Some(value), ..self }
    }
}

impl fmt::Display for OptionName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let name = self.name;
        match (SPELT_AS_FLAGS.load(Relaxed), self.value) {
            (true, None) => write!(f, "--{name}"),
            (true, Some(value)) => write!(f, "--{name} {value}"),
            (false, None) => write!(f, "the option `{name}`"),
            (false, Some(value)) => write!(f, "the option `{name} = {value}`"),
        }
    }
}

/// Allows requests to servers.
pub const ALLOW_NETWORK: OptionName = OptionName::new("allow-network");
/// The area that a scene takes from a source of tiles.
pub const BOUNDS: OptionName = OptionName::new("bounds");
/// The CRS of a file that declares none.
pub const CRS: OptionName = OptionName::new("crs");
/// The text encoding of a file that declares none.
pub const ENCODING: OptionName = OptionName::new("encoding");
/// The unit and direction of a DEM's values.
pub const HEIGHT_UNIT: OptionName = OptionName::new("height-unit");
/// A source of image tiles.
pub const IMAGERY: OptionName = OptionName::new("imagery");
/// The one layer to read from a file.
pub const LAYER: OptionName = OptionName::new("layer");
/// Allows an output to replace an existing file.
pub const OVERWRITE: OptionName = OptionName::new("overwrite");
/// Whether ground below zero is drawn as sea.
pub const SEA: OptionName = OptionName::new("sea");
/// The source of the scene's heights.
pub const TERRAIN: OptionName = OptionName::new("terrain");
