//! The settings of the whole scene: its light, and the look of its ground.

use bevy_egui::egui::{self, DragValue, Slider};
use chrono::{Datelike, NaiveDate};
use drape_data::Distance;
use drape_render::DrapeSettings;
use drape_scene::{Document, Settings, SunTime};
use drape_style::{Quality, TerrainColours};

use crate::form::{choice, metres, optional, switch};
use crate::widgets::{form, row, slider};

const MINUTES_PER_DAY: u32 = 24 * 60;

fn sun_angles(ui: &mut egui::Ui, settings: &mut Settings, applied: &DrapeSettings) {
    row(ui, "Sun from", |ui| {
        slider(ui, &mut settings.sun_azimuth, applied.sun_azimuth_deg.into(), |value| {
            Slider::new(value, 0.0..=360.0).integer().suffix("°")
        });
    });
    row(ui, "Sun height", |ui| {
        slider(ui, &mut settings.sun_altitude, applied.sun_altitude_deg.into(), |value| {
            Slider::new(value, 1.0..=90.0).integer().suffix("°")
        });
    });
}

fn date(ui: &mut egui::Ui, time: &mut SunTime) {
    let (mut year, mut month, mut day) = (time.date().year(), time.date().month(), time.date().day());
    ui.add(DragValue::new(&mut year).range(1800..=2200).clamp_existing_to_range(false).speed(0.05));
    ui.add(DragValue::new(&mut month).range(1..=12).speed(0.05));
    ui.add(DragValue::new(&mut day).range(1..=31).speed(0.1));
    // A short month ends sooner.
    let chosen = (1..=day).rev().find_map(|day| NaiveDate::from_ymd_opt(year, month, day));
    if let Some(chosen) = chosen.filter(|&chosen| chosen != time.date()) {
        *time = time.at(chosen, time.minute_of_day());
    }
}

fn time_of_day(ui: &mut egui::Ui, time: &mut SunTime) {
    let mut minute = time.minute_of_day();
    let write = |minute: f64, _| format!("{:02}:{:02}", minute as u32 / 60, minute as u32 % 60);
    let read = |text: &str| {
        let (hours, minutes) = text.trim().split_once(':').unwrap_or((text.trim(), "0"));
        Some(60.0 * hours.parse::<f64>().ok()? + minutes.parse::<f64>().ok()?)
    };
    if ui.add(Slider::new(&mut minute, 0..=MINUTES_PER_DAY - 1).custom_formatter(write).custom_parser(read)).changed() {
        *time = time.at(time.date(), minute);
    }
}

fn ground(ui: &mut egui::Ui, settings: &mut Settings, relief_m: f64) {
    choice(ui, "Ground", &mut settings.terrain_colours, &TerrainColours::named().collect::<Vec<_>>());
    let usual_m = 10_f64.powf((relief_m.max(1.0) / 10.0).log10().floor());
    optional(ui, "Contours", &mut settings.contours, Distance::Metres(usual_m), |ui, interval| {
        let mut interval_m = interval.metres(relief_m);
        metres(ui, &mut interval_m);
        if interval_m != interval.metres(relief_m) {
            *interval = Distance::Metres(interval_m);
        }
    });
    switch(ui, "Solid sides", &mut settings.sides);
    switch(ui, "Sea below zero", &mut settings.sea);
}

pub fn show(ui: &mut egui::Ui, document: &mut Document, applied: &DrapeSettings) {
    let (dem, settings) = (&document.dem, &mut document.settings);
    form(ui, "scene", |ui| {
        row(ui, "Exaggeration", |ui| {
            slider(ui, &mut settings.exaggeration, 1.0, |value| {
                Slider::new(value, 0.1..=20.0).logarithmic(true).max_decimals(2).suffix("×")
            });
        });
        let is_on_earth = dem.frame.crs.as_ref().is_some_and(|crs| crs.is_on_earth());
        if is_on_earth {
            optional(ui, "Sun by date", &mut settings.sun_time, SunTime::default(), date);
        }
        match settings.sun_time.as_mut().filter(|_| is_on_earth) {
            Some(time) => row(ui, if time.is_solar() { "Solar time" } else { "Time" }, |ui| time_of_day(ui, time)),
            None => sun_angles(ui, settings, applied),
        }
        ground(ui, settings, (dem.range_m[1] - dem.range_m[0]).into());
        let qualities: Vec<_> = Quality::ALL.iter().map(|&quality| (quality, quality.name())).collect();
        choice(ui, "Quality", &mut settings.quality, &qualities);
        let mut legend = applied.legend;
        if row(ui, "Legend", |ui| ui.checkbox(&mut legend, "").changed()) {
            settings.legend = Some(legend);
        }
    });
}
