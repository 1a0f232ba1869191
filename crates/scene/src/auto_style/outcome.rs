//! The result of choosing an automatic style.

use drape_style::{Style, Styling};

/// Where the style of a layer came from.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum StyleOrigin {
    /// The user wrote it, in a scene file or in code.
    User,
    /// QGIS saved it with the layer.
    Qgis,
    /// It is a guess, or will be one once the layer has been prepared.
    #[default]
    Guessed,
}

/// An automatic style, with notes for the user on how it was chosen.
#[derive(Clone, Default)]
pub struct AutoStyle {
    pub styling: Styling,
    pub origin: StyleOrigin,
    /// The attribution that the data needs, if its fields reveal where it is from.
    pub credit: Option<String>,
    /// Whether the layer should start hidden, because the style would show none of its features.
    pub is_hidden: bool,
    pub notes: Vec<String>,
}

impl From<Style> for AutoStyle {
    fn from(style: Style) -> Self {
        Self { styling: Styling { style, ..Styling::default() }, ..Self::default() }
    }
}
