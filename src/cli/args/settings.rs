//! The flags that set a key of a scene's `[settings]`.
//!
//! `--sun-altitude 20` means the same as `sun-altitude = 20` in a scene file, and is read by the same deserialiser. So
//! [`Settings`] alone defines the type and the range of each value. This module only lists the keys that have a flag,
//! with their help.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use drape_lite::report::Failure;
use drape_scene::Settings;
use drape_style::{Quality, Refinement};
use toml::{Table, Value};

const APPEARANCE: &str = "Appearance";
const DETAIL: &str = "Level of detail";

/// The settings that were given on the command line, as they would be written in a scene file.
#[derive(Default)]
pub struct SettingFlags(Table);

impl SettingFlags {
    /// Returns whether the flag for `key` was given.
    pub fn contains(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    /// Overrides `settings` with the flags that were given.
    pub fn apply_to(&self, settings: &mut Settings) -> Result<(), Failure> {
        // A time takes precedence over the sun's angles, so the scene's time has to go for these flags to count.
        if self.contains("sun-azimuth") || self.contains("sun-altitude") {
            settings.sun_time = None;
        }
        let mut table = Table::try_from(&*settings)?;
        table.extend(self.0.clone());
        *settings = table.try_into()?;
        Ok(())
    }
}

fn flags() -> Vec<Arg> {
    let appearance = [
        text("frame", "WHAT")
            .conflicts_with("eye")
            .help("What the first view shows: data, all, or the name of a layer [default: data, or all for a scene]"),
        switch("top-down").help("Draw a flat map: orthographic, from straight above the target, with north up"),
        number("exaggeration", "K").help("Multiply all heights by K [default: 1]"),
        number("sun-azimuth", "DEGREES").help("The sun's direction, clockwise from the top of the map [default: 315]"),
        number("sun-altitude", "DEGREES").help("The sun's angle above the horizon [default: 45]"),
        text("sun-time", "TIME")
            .conflicts_with_all(["sun-azimuth", "sun-altitude"])
            .help("Place the sun where it is over the scene at this time, like 2026-06-21T18:30+02:00"),
        choice("quality", "QUALITY", Quality::ALL.iter().map(|quality| quality.name()))
            .help("fast has no shadows and no antialiasing; best is for print [default: normal]"),
        text("terrain-colours", "COLOURS")
            .help("natural, grey, slope, aspect, or a ramp such as viridis to colour by height [default: auto]"),
        text("contours", "D").help("Draw a contour line for every D of height"),
        boolean("sides").help("Whether to draw the DEM as a solid block [default: true]"),
        boolean("sea").help("Whether ground at and below zero is drawn as sea [default: a guess]"),
    ];
    let detail = [
        text("epsilon", "D").help("The simplification tolerance ε, for lines at medium distance"),
        text("near", "D").help("The distance f2, within which lines have full detail"),
        text("far", "D").help("The distance f1, beyond which features are drawn as polylines and a texture"),
        choice("refinement", "ORDER", Refinement::ALL.iter().map(|order| order.name()))
            .help("The order in which the deferred overlay drops vertices [default: douglas-peucker]"),
        number("tolerance", "PIXELS").help("The largest error on screen of the deferred overlay [default: 1]"),
        number("terrain-error", "PIXELS").help("The largest error on screen of the terrain [default: 2]"),
    ];
    let appearance = appearance.into_iter().map(|flag| flag.help_heading(APPEARANCE));
    appearance.chain(detail.into_iter().map(|flag| flag.help_heading(DETAIL))).collect()
}

/// Returns `value` if a scene file could have it for `key`, and otherwise the reason why not.
fn validate(key: &str, value: Value) -> Result<Value, String> {
    match Table::from_iter([(key.to_owned(), value.clone())]).try_into::<Settings>() {
        Ok(_) => Ok(value),
        Err(error) => Err(error.message().trim().to_owned()),
    }
}

fn flag(key: &'static str) -> Arg {
    Arg::new(key).long(key)
}

/// A flag for a key whose value is a string in a scene file.
fn text(key: &'static str, value_name: &'static str) -> Arg {
    flag(key).value_name(value_name).value_parser(move |text: &str| validate(key, text.into()))
}

/// A flag for a key whose value is one of `names`, which the help and the shell's completions then list.
fn choice(key: &'static str, value_name: &'static str, names: impl Iterator<Item = &'static str>) -> Arg {
    let parser = PossibleValuesParser::new(names).try_map(move |name| validate(key, name.into()));
    flag(key).value_name(value_name).value_parser(parser)
}

/// A flag for a key whose value is a number.
fn number(key: &'static str, value_name: &'static str) -> Arg {
    flag(key).value_name(value_name).value_parser(move |text: &str| match text.trim().parse::<f64>() {
        Ok(number) if number.is_finite() => validate(key, number.into()),
        _ => Err("it must be a number".to_owned()),
    })
}

/// A flag that takes `true` or `false`.
fn boolean(key: &'static str) -> Arg {
    flag(key).value_name("BOOL").value_parser(clap::builder::BoolValueParser::new().map(Value::Boolean))
}

/// A flag that takes no value, and sets its key to `true`.
fn switch(key: &'static str) -> Arg {
    boolean(key).value_name(None).action(ArgAction::Set).num_args(0).default_missing_value("true")
}

impl Args for SettingFlags {
    fn augment_args(command: Command) -> Command {
        command.args(flags())
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for SettingFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut given = Self::default();
        given.update_from_arg_matches(matches)?;
        Ok(given)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for flag in flags() {
            let key = flag.get_id().as_str();
            if let Some(value) = matches.get_one::<Value>(key) {
                self.0.insert(key.to_owned(), value.clone());
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(args: &str) -> Result<SettingFlags, clap::Error> {
        let command = SettingFlags::augment_args(Command::new("drape").no_binary_name(true).arg(flag("eye")));
        SettingFlags::from_arg_matches(&command.try_get_matches_from(args.split(' '))?)
    }

    fn overridden(scene: &str, args: &str) -> Settings {
        let mut settings = toml::from_str(scene).unwrap();
        parse(args).unwrap().apply_to(&mut settings).unwrap();
        settings
    }

    #[test]
    fn every_flag_means_the_same_as_its_key_in_a_scene_file() {
        let args = "--frame 2020 --top-down --exaggeration 2 --sun-azimuth 90 --sun-altitude 10.5 --quality best \
            --terrain-colours slope --contours 5% --sides false --sea true --epsilon 30ft --near 500 --far 2km \
            --refinement visvalingam --tolerance 3 --terrain-error 4";
        let scene = "frame = '2020'\ntop-down = true\nexaggeration = 2\nsun-azimuth = 90\nsun-altitude = 10.5\n\
            quality = 'best'\nterrain-colours = 'slope'\ncontours = '5%'\nsides = false\nsea = true\nepsilon = '30ft'\n\
            near = 500\nfar = '2km'\nrefinement = 'visvalingam'\ntolerance = 3\nterrain-error = 4";
        assert_eq!(overridden("", args), toml::from_str(scene).unwrap());
        let time = "2026-06-21T18:30+02:00";
        assert_eq!(overridden("", &format!("--sun-time {time}")).sun_time, time.parse().ok());
    }

    #[test]
    fn flags_override_the_scene_and_leave_its_other_settings() {
        let scene = "exaggeration = 3\ntop-down = true\nlegend = false\nsun-time = '2026-06-21T18:30'";
        let expected = "exaggeration = 2\ntop-down = true\nlegend = false\nsun-azimuth = 90";
        assert_eq!(overridden(scene, "--exaggeration 2 --sun-azimuth 90"), toml::from_str(expected).unwrap());
    }

    #[test]
    fn a_value_that_a_scene_file_may_not_have_is_refused_with_its_flag() {
        let message = parse("--sun-altitude 91").err().unwrap().to_string();
        assert!(message.contains("--sun-altitude") && message.contains("0 to 90"), "{message}");
    }
}
