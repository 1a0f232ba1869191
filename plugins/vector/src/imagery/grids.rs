//! Grids of measurements. Each is coloured in the background, and is then draped as an image.

use bevy::prelude::*;
use drape_data::{Measurements, Picture};
use drape_render::{Activity, Job, Shared};
use drape_style::{GridColours, Legend, Style, Styling};

use crate::Imagery;

/// A grid on the ground. Its `Style` gives its colours and its opacity.
#[derive(Component, Clone)]
#[require(Visibility, Style, Colouring)]
pub struct GridLayer {
    /// Its numbers.
    pub grid: Shared<Measurements>,
    /// Its place among the layers.
    pub order: i32,
}

struct Coloured {
    picture: Picture,
    legend: Legend,
    has_classes: bool,
}

#[derive(Component, Default)]
pub struct Colouring(Job<(Shared<Measurements>, Style), Coloured>);

pub fn colour_grids(
    mut grids: Query<(Entity, &GridLayer, &Style, &mut Colouring, Option<&mut Imagery>)>,
    mut activity: ResMut<Activity>,
    mut commands: Commands,
) {
    for (entity, GridLayer { grid, order }, style, mut colouring, imagery) in &mut grids {
        imagery.into_iter().for_each(|mut imagery| imagery.order = *order);
        let input = (grid.clone(), Styling::from_components(style, None, None).style);
        let work = |(grid, style): (Shared<Measurements>, Style)| {
            let colours = GridColours::new(&grid, &style);
            Coloured { picture: colours.picture(), legend: colours.legend(), has_classes: colours.has_classes() }
        };
        if let Some(Coloured { picture, legend, has_classes }) =
            colouring.0.run(&mut activity, "Colouring a grid", input, work)
        {
            commands
                .entity(entity)
                .insert((Imagery { picture: picture.into(), order: *order, is_crisp: has_classes }, legend));
        }
    }
}
