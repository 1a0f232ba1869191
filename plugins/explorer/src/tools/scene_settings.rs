//! The Scene section of the Layers tab: the exaggeration, the light, and the look of the ground.

use bevy_egui::egui::{DragValue, Slider, Ui};
use chrono::{Datelike, NaiveDate};
use drape_data::{Crs, Distance};
use drape_render::DrapeSettings;
use drape_scene::{Document, Settings, SunTime};
use drape_style::{Quality, TerrainColours};

use crate::form::{Form, edit_metres};

const MINUTES_PER_DAY: u32 = 24 * 60;

/// Draws the settings, and returns whether the user changed one. Those that are not set show their `applied` values.
pub fn show(ui: &mut Ui, document: &mut Document, applied: &DrapeSettings) -> bool {
    let is_on_earth = document.dem.frame.crs.as_ref().is_some_and(Crs::is_on_earth);
    let [lowest_m, highest_m] = document.dem.range_m;
    let settings = &mut document.settings;
    Form::show(ui, "scene", |form| {
        form.slider("Exaggeration", &mut settings.exaggeration, 1.0, |value| {
            Slider::new(value, 0.1..=20.0).logarithmic(true).max_decimals(2).suffix("×")
        });
        sun_rows(form, settings, applied, is_on_earth);
        ground_rows(form, settings, (highest_m - lowest_m).into());

        let qualities: Vec<_> = Quality::ALL.iter().map(|&quality| (quality, quality.name())).collect();
        form.choice("Quality", &mut settings.quality, &qualities);
        let mut has_legend = applied.legend;
        if form.edit("Legend", |ui| ui.checkbox(&mut has_legend, "").changed()) {
            settings.legend = Some(has_legend);
        }
    })
}

/// The sun is placed either by two angles or, in a scene that is on the Earth, by a date and a time.
fn sun_rows(form: &mut Form, settings: &mut Settings, applied: &DrapeSettings, is_on_earth: bool) {
    if is_on_earth {
        form.optional("Sun by date", &mut settings.sun_time, SunTime::default(), edit_date);
        if let Some(time) = &mut settings.sun_time {
            form.edit(if time.is_solar() { "Solar time" } else { "Time" }, |ui| edit_time_of_day(ui, time));
            return;
        }
    }
    form.slider("Sun azimuth", &mut settings.sun_azimuth, applied.sun_azimuth_deg.into(), |value| {
        Slider::new(value, 0.0..=360.0).integer().suffix("°")
    });
    form.slider("Sun altitude", &mut settings.sun_altitude, applied.sun_altitude_deg.into(), |value| {
        Slider::new(value, 1.0..=90.0).integer().suffix("°")
    });
}

fn edit_date(ui: &mut Ui, time: &mut SunTime) -> bool {
    let old_date = time.date();
    let mut year = old_date.year();
    let mut month = old_date.month();
    let mut day = old_date.day();
    ui.add(DragValue::new(&mut year).range(1800..=2200).clamp_existing_to_range(false).speed(0.05));
    ui.add(DragValue::new(&mut month).range(1..=12).speed(0.05));
    ui.add(DragValue::new(&mut day).range(1..=31).speed(0.1));

    // A day beyond the end of the month becomes its last day.
    let new_date = (1..=day).rev().find_map(|day| NaiveDate::from_ymd_opt(year, month, day)).unwrap_or(old_date);
    if new_date == old_date {
        return false;
    }
    *time = time.at(new_date, time.minute_of_day());
    true
}

fn edit_time_of_day(ui: &mut Ui, time: &mut SunTime) -> bool {
    let mut minute = time.minute_of_day();
    let slider = Slider::new(&mut minute, 0..=MINUTES_PER_DAY - 1)
        .custom_formatter(|minute, _| format!("{:02}:{:02}", minute as u32 / 60, minute as u32 % 60))
        .custom_parser(parse_minute_of_day);
    let changed = ui.add(slider).changed();
    if changed {
        *time = time.at(time.date(), minute);
    }
    changed
}

/// Parses `18:30` or `18` as the minutes since midnight.
fn parse_minute_of_day(text: &str) -> Option<f64> {
    let text = text.trim();
    let (hours, minutes) = text.split_once(':').unwrap_or((text, "0"));
    Some(60.0 * hours.parse::<f64>().ok()? + minutes.parse::<f64>().ok()?)
}

/// `relief_m` is the difference between the highest and the lowest ground.
fn ground_rows(form: &mut Form, settings: &mut Settings, relief_m: f64) {
    form.choice("Ground colours", &mut settings.terrain_colours, &TerrainColours::named().collect::<Vec<_>>());

    // The power of ten that gives from 10 to 100 contour lines.
    let initial_interval_m = 10_f64.powf((relief_m.max(1.0) / 10.0).log10().floor());
    form.optional("Contours", &mut settings.contours, Distance::Metres(initial_interval_m), |ui, interval| {
        let mut interval_m = interval.metres(relief_m);
        let changed = edit_metres(ui, &mut interval_m);
        if changed {
            *interval = Distance::Metres(interval_m);
        }
        changed
    });
    form.yes_or_no("Solid sides", &mut settings.sides);
    form.yes_or_no("Sea below zero", &mut settings.sea);
}
