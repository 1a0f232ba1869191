pub(crate) mod drape;
pub(crate) mod draw;
pub(crate) mod thin_strokes;
