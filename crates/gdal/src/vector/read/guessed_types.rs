//! Keeps codes such as `01057` as text in the XML formats whose types GDAL guesses from the values.
//!
//! Their drivers keep each value as text until a row is read, and then convert it to the type of its field. So the
//! guessed fields are read once as text, and get their types back only if no value would change.

use std::path::Path;

use gdal::vector::{Layer, LayerAccess};
use gdal::{Dataset, GdalOpenFlags};
use gdal_sys::{OGRFieldSubType, OGRFieldType};

use crate::error::Cause;
use crate::vector::ogr::{Field, FieldKind, Row, fits_f64};
use crate::{dataset, library};

/// The options for opening GML. By default the driver writes its guesses to a `.gfs` file beside the input. The `@`
/// keeps other drivers from warning that they have no such option.
pub(super) const GML_OPTIONS: [&str; 1] = ["@WRITE_GFS=NO"];

/// Checks the types that GDAL guessed for the GML file at `path`. Returns `guessed` if they change no value, and
/// otherwise the file opened again, with text in the fields that need it.
pub(super) fn keep_gml_codes(guessed: Dataset, path: &Path) -> Result<Dataset, Cause> {
    let is_all_text = |layer: Layer| Field::all_of(&layer).iter().all(|field| field.kind == FieldKind::Text);
    if guessed.layers().all(is_all_text) {
        return Ok(guessed);
    }
    // The setting changes no type that comes from a schema.
    let open = || dataset::open_with(path, GdalOpenFlags::GDAL_OF_VECTOR, &GML_OPTIONS);
    let as_text = library::with_settings(&[("GML_FIELDTYPES", "ALWAYS_STRING")], open)?;
    let mut has_codes = false;
    for (guessed_layer, mut layer) in guessed.layers().zip(as_text.layers()) {
        let mut guesses = Vec::new();
        for (guess, field) in Field::all_of(&guessed_layer).into_iter().zip(Field::all_of(&layer)) {
            if guess.field_type() != field.field_type() {
                guesses.push(GuessedField::new(field, guess.kind));
            }
        }
        has_codes |= !restore_harmless_guesses(&mut layer, guesses);
    }
    Ok(if has_codes { as_text } else { guessed })
}

/// Turns the extension fields of a GPX or GeoRSS file into text if their guessed type would change a value.
pub(super) fn keep_extension_codes(dataset: &Dataset) {
    // GPX itself says that these are numbers.
    const STANDARD: [&str; 10] =
        ["ele", "magvar", "geoidheight", "sat", "hdop", "vdop", "pdop", "ageofdgpsdata", "dgpsid", "number"];
    for mut layer in dataset.layers() {
        let mut guesses = Vec::new();
        for field in Field::all_of(&layer) {
            let is_made_by_gdal = field.name.starts_with("track_") || field.name.starts_with("route_");
            let is_guessed = !is_made_by_gdal && !STANDARD.contains(&field.name.as_str());
            if is_guessed && matches!(field.kind, FieldKind::Integer | FieldKind::Real) {
                set_type(&field, OGRFieldType::OFTString);
                let guessed_kind = field.kind;
                guesses.push(GuessedField::new(Field { kind: FieldKind::Text, ..field }, guessed_kind));
            }
        }
        restore_harmless_guesses(&mut layer, guesses);
    }
}

/// A field whose type GDAL has guessed, and what its values have shown so far.
struct GuessedField {
    /// The field, which for now is text.
    field: Field,
    /// The type that GDAL guessed.
    kind: FieldKind,
    /// Whether a value is not a plain number.
    has_codes: bool,
    has_fractions: bool,
    /// Whether a whole number has more digits than a decimal number holds.
    has_long_integers: bool,
    /// Whether a value ends in a zero that its number would not show, as `1.10` does.
    has_padding: bool,
    /// How many decimals the first value has.
    first_decimals: Option<usize>,
    /// How many values have as many decimals as the first.
    values_like_first: usize,
    value_count: usize,
}

impl GuessedField {
    fn new(field: Field, kind: FieldKind) -> Self {
        Self {
            field,
            kind,
            has_codes: false,
            has_fractions: false,
            has_long_integers: false,
            has_padding: false,
            first_decimals: None,
            values_like_first: 0,
            value_count: 0,
        }
    }

    fn add(&mut self, text: &str) {
        let text = text.trim();
        if text.is_empty() || (self.kind == FieldKind::Boolean && ["true", "false"].contains(&text)) {
            return;
        }
        let fraction = text.split_once('.').map_or("", |(_, fraction)| fraction);
        self.has_codes |= !is_plain_number(text);
        self.has_fractions |= text.parse::<i64>().is_err();
        self.has_long_integers |= text.parse::<i64>().is_ok_and(|integer| !fits_f64(integer));
        self.has_padding |= fraction.len() > 1 && fraction.ends_with('0') && !fraction.contains(['e', 'E']);
        self.values_like_first += usize::from(*self.first_decimals.get_or_insert(fraction.len()) == fraction.len());
        self.value_count += 1;
    }

    /// Whether the guessed type changes no value. Trailing zeros may be lost only if several values show that they are
    /// just a fixed number of decimals.
    fn is_harmless(&self) -> bool {
        let has_fixed_decimals = self.value_count > 1 && self.values_like_first == self.value_count;
        let loses_digits = self.has_fractions && self.has_long_integers;
        !self.has_codes && !loses_digits && (!self.has_padding || has_fixed_decimals)
    }
}

/// Whether `text` is a number as programs write one, with no more digits than a number holds.
fn is_plain_number(text: &str) -> bool {
    if let Ok(integer) = text.parse::<i64>() {
        return integer.to_string() == text;
    }
    let digits = text.strip_prefix('-').unwrap_or(text);
    let has_leading_zero = digits.starts_with('0') && !digits.starts_with("0.");
    let has_fraction_or_sign = digits.contains(['.', '-', '+']);
    let is_number = digits.starts_with(|first: char| first.is_ascii_digit()) && text.parse().is_ok_and(f64::is_finite);
    is_number && has_fraction_or_sign && !has_leading_zero
}

/// Reads all of `layer`, and gives their numeric type back to the fields that hold only numbers. Returns whether every
/// guess was harmless.
fn restore_harmless_guesses(layer: &mut Layer, mut guesses: Vec<GuessedField>) -> bool {
    if guesses.is_empty() {
        return true;
    }
    // Errors are ignored here, since the real read of the rows will meet them again.
    library::quietly(|| {
        for row in layer.features().map(Row::from) {
            for guess in &mut guesses {
                let text = row.exact_text(&guess.field).unwrap_or_default();
                if guess.field.kind == FieldKind::List {
                    for item in serde_json::from_str::<Vec<String>>(&text).unwrap_or_default() {
                        guess.add(&item);
                    }
                } else {
                    guess.add(&text);
                }
            }
        }
    });
    layer.reset_feature_reading();
    for guess in guesses.iter().filter(|guess| guess.is_harmless()) {
        if matches!(guess.kind, FieldKind::Integer | FieldKind::Real) {
            set_type(
                &guess.field,
                if guess.has_fractions { OGRFieldType::OFTReal } else { OGRFieldType::OFTInteger64 },
            );
        }
    }
    guesses.iter().all(GuessedField::is_harmless)
}

fn set_type(field: &Field, field_type: OGRFieldType::Type) {
    // SAFETY: the field's layer is live, and none of its rows is, so no value is held under the old type.
    unsafe {
        gdal_sys::OGR_Fld_SetSubType(field.handle, OGRFieldSubType::OFSTNone);
        gdal_sys::OGR_Fld_SetType(field.handle, field_type);
        gdal_sys::OGR_Fld_SetWidth(field.handle, 0);
    }
}
