//! Tests the keys of a style: their builders, their merging, and the colours and ramps that they accept.
#![cfg(test)]

use bevy_color::{Color, Luminance, Srgba};
use drape_style::{Altitude, Extrusion, Hatch, Marker, Ramp, Scheme, Style, Styling, Width};

fn style_with_every_key() -> Style {
    Style::default()
        .with_colour(Srgba::RED)
        .with_fill(Srgba::GREEN)
        .with_stroke_colour(Srgba::BLUE)
        .with_width(Width::Metres(30.0))
        .with_opacity(0.5)
        .with_dash([4.0, 3.0])
        .with_casing(Srgba::BLACK)
        .with_marker_size(9.0)
        .with_colour_by("use")
        .with_scheme(Scheme::Quantiles)
        .with_label("name")
        .with_tolerance(1.5)
        .with_unlit(true)
        .with_min_width(1.0)
        .with_casing_width(2.0)
        .with_width_by("lanes")
        .with_width_range([1.0, 6.0])
        .with_hatch(Hatch::Cross)
        .with_hatch_colour(Srgba::WHITE)
        .with_marker(Marker::Star)
        .with_marker_outline(Srgba::BLACK)
        .with_marker_size_by("people")
        .with_marker_size_range([3.0, 20.0])
        .with_thin(false)
        .with_ramp(Ramp::BlueRed)
        .with_ramp_reversed(true)
        .with_classes(4)
        .with_breaks([10.0, 50.0])
        .with_label_size(15.0)
        .with_label_colour(Srgba::WHITE)
        .with_label_priority(2)
        .with_label_rank("$height")
        .with_label_distance(2000.0)
        .with_min_distance(100.0)
        .with_max_distance(9000.0)
        .with_legend(false)
        .with_extrude(Extrusion::Field("levels".into()))
        .with_extrude_scale(3.0)
        .with_altitude(Altitude::Relative)
        .with_curtain(true)
}

fn parse_fill(text: &str) -> Option<Srgba> {
    toml::from_str::<Style>(&format!("fill = '{text}'")).ok()?.fill.map(Srgba::from)
}

#[test]
fn every_key_has_a_builder() {
    let printed = format!("{:#?}", style_with_every_key());
    let unset: Vec<&str> = printed.lines().filter(|line| line.ends_with(": None,")).collect();
    assert!(unset.is_empty(), "no builder has set {unset:?}");
    assert!(format!("{:#?}", Style::default()).contains(": None,"));
}

#[test]
fn every_key_survives_a_scene_file() {
    let style = style_with_every_key();
    assert_eq!(toml::from_str::<Style>(&toml::to_string(&style).unwrap()).unwrap(), style);
}

#[test]
fn merging_and_unsetting_cover_every_key() {
    let full = style_with_every_key();
    assert_eq!(full.over(&Style::default()), full);
    assert_eq!(Style::default().over(&full), full);
    assert_eq!(Style::default().with_classes(7).over(&full), full.clone().with_classes(7));

    let mut style = full.clone();
    style.unset(&full);
    assert_eq!(style, Style::default());
}

#[test]
fn keys_with_a_nan_are_dropped_so_that_a_styling_equals_itself() {
    let style = Style::default().with_dash([f64::NAN, 1.0]).with_fill(Color::srgb(f32::NAN, 0.0, 0.0)).with_classes(3);
    assert_eq!(Styling::from_components(&style, None, None).style, Style::default().with_classes(3));
}

#[test]
fn colours_are_read_as_in_css() {
    for (text, hex) in [
        ("#07b", "0077bb"),
        ("#07b8", "0077bb88"),
        (" #0072B2 ", "0072b2"),
        ("0072b2", "0072b2"),
        ("#0072b280", "0072b280"),
        ("rgb(0, 114, 178)", "0072b2"),
        ("RGB( 0,114 , 178.0 )", "0072b2"),
        ("rgba(0, 114, 178)", "0072b2"),
        ("rgb(0, 114, 178, 0.2)", "0072b233"),
        ("rgba(0, 114, 178, .2)", "0072b233"),
        ("rgba(300, -4, 1e2, 255)", "ff0064"),
        ("None", "00000000"),
        ("transparent", "00000000"),
        ("black", "000000"),
        ("White", "ffffff"),
        ("grey", "808080"),
        ("gray", "808080"),
        ("red", "ff0000"),
        ("green", "008000"),
        ("blue", "0000ff"),
        ("yellow", "ffff00"),
        ("purple", "800080"),
        ("cyan", "00ffff"),
        ("magenta", "ff00ff"),
        ("orange", "ffa500"),
        ("brown", "a52a2a"),
        ("steelblue", "4682b4"),
        ("hsl(120, 100%, 50%)", "00ff00"),
    ] {
        assert_eq!(parse_fill(text).map(|colour| colour.to_hex()), Some(Srgba::hex(hex).unwrap().to_hex()), "{text}");
    }
    for text in ["", "#12", "#é12", "rgb(1, 2)", "rgb(nan, 0, 0)", "reddish"] {
        assert_eq!(parse_fill(text), None, "{text}");
    }
}

#[test]
fn every_ramp_is_read_by_its_name_and_runs_in_its_documented_direction() {
    let names: Vec<&str> = Ramp::named().map(|(_, name)| name).collect();
    assert_eq!(names.join(" "), "viridis magma cividis blues greens reds greys heat blue-red brown-teal");
    for (ramp, name) in Ramp::named() {
        assert_eq!(toml::from_str::<Style>(&format!("ramp = '{name}'")).unwrap().ramp, Some(ramp));
        let [low, middle, high] = [0.0, 0.5, 1.0].map(|fraction| ramp.colour(fraction));
        let is_as_documented = match ramp {
            Ramp::Viridis | Ramp::Magma | Ramp::Cividis => low.luminance() < high.luminance(),
            Ramp::BlueRed => low.blue > low.red && middle.luminance() > 0.8 && high.red > high.blue,
            Ramp::BrownTeal => low.red > low.green && middle.luminance() > 0.8 && high.green > high.red,
            _ => low.luminance() > high.luminance(),
        };
        assert!(is_as_documented, "{name}");
        assert_eq!([ramp.colour(-1.0), ramp.colour(f32::INFINITY)], [low, high]);
    }
}
