//! Tells whether a source is a URL, and which server it leads to.

use std::cell::Cell;

use url::{ParseError, SyntaxViolation, Url};

/// The prefixes that GDAL allows before a URL, and that do not make it contact any server but the URL's own.
const GDAL_PREFIXES: &str = "/vsicurl/ /vsicurl_streaming/ /vsizip/ /vsigzip/ /vsitar/ { \" netcdf: wfs: wms: wmts: \
    wcs: oapif: geojson: esrijson:";

/// Whether `text` is meant as an absolute URL rather than as a path. A URL with a bad host or port still counts.
///
/// ```
/// assert!(drape_data::is_url("https://example.org/roads.kml"));
/// assert!(!drape_data::is_url("C:/maps/roads.kml"));
/// ```
pub fn is_url(text: &str) -> bool {
    match Url::parse(text) {
        Ok(url) => url.has_authority(),
        Err(error) => error != ParseError::RelativeUrlWithoutBase,
    }
}

/// The scheme, host and port that a source leads to, such as `https://example.org:8443`.
///
/// Returns `None` if the source is not an HTTP or FTP URL, or if HTTP clients could disagree about its host.
pub fn origin_of(source: &str) -> Option<String> {
    let lower_case = source.to_ascii_lowercase();
    let mut unwrapped = lower_case.as_str();
    while let Some(inner) = GDAL_PREFIXES.split_whitespace().find_map(|prefix| unwrapped.strip_prefix(prefix)) {
        unwrapped = inner;
    }
    let url = parse_unambiguous(unwrapped)?;
    if !["http", "https", "ftp"].contains(&url.scheme()) {
        return None;
    }
    Some(url.origin().ascii_serialization())
}

/// Parses a URL, unless it has one of the faults that parsers repair in different ways. For example, browsers take the
/// host of `https://a\@b` to be `a`, and libcurl takes it to be `b`.
fn parse_unambiguous(text: &str) -> Option<Url> {
    use SyntaxViolation::{Backslash, C0SpaceIgnored, ExpectedDoubleSlash, TabOrNewlineIgnored};

    let is_ambiguous = Cell::new(false);
    let on_violation = |violation| {
        if matches!(violation, Backslash | C0SpaceIgnored | ExpectedDoubleSlash | TabOrNewlineIgnored) {
            is_ambiguous.set(true);
        }
    };
    let url = Url::options().syntax_violation_callback(Some(&on_violation)).parse(text).ok()?;
    let has_space_in_login = !url.username().is_empty() && text.split('@').next()?.contains(' ');
    if is_ambiguous.get() || has_space_in_login { None } else { Some(url) }
}
