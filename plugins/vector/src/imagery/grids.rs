//! Colours grids of measurements, and so turns them into images.

use bevy::prelude::*;
use drape_data::{Measurements, Picture};
use drape_render::{Activity, Job, Shared};
use drape_style::{GridColours, Legend, Style, Styling};

use super::build::Imagery;

/// A grid of measurements on the ground, such as rainfall. The entity's [`Style`] gives its colours and its opacity.
///
/// Once the grid has been coloured, the entity also gets an [`Imagery`] and a [`Legend`].
#[derive(Component, Clone)]
#[require(Visibility, Style, GridColouring)]
pub struct GridLayer {
    /// The values, and where they lie on the map.
    pub grid: Shared<Measurements>,
    /// The grid is drawn over layers and images with a lower order.
    pub order: i32,
}

struct ColouredGrid {
    picture: Picture,
    legend: Legend,
    /// Whether the colours are distinct classes, which must not be blended.
    has_classes: bool,
}

impl ColouredGrid {
    fn new((grid, style): (Shared<Measurements>, Style)) -> Self {
        let colours = GridColours::new(&grid, &style);
        Self { picture: colours.picture(), legend: colours.legend(), has_classes: colours.has_classes() }
    }
}

#[derive(Component, Default)]
pub struct GridColouring(Job<(Shared<Measurements>, Style), ColouredGrid>);

pub fn colour_grids(
    mut grids: Query<(Entity, &GridLayer, &Style, &mut GridColouring, Option<&mut Imagery>)>,
    mut activity: ResMut<Activity>,
    mut commands: Commands,
) {
    for (entity, layer, style, mut colouring, imagery) in &mut grids {
        if let Some(mut imagery) = imagery {
            imagery.order = layer.order;
        }
        let input = (layer.grid.clone(), Styling::from_components(style, None, None).style);
        if let Some(coloured) = colouring.0.run(&mut activity, "Colouring a grid", input, ColouredGrid::new) {
            let imagery =
                Imagery { picture: coloured.picture.into(), order: layer.order, is_crisp: coloured.has_classes };
            commands.entity(entity).insert((imagery, coloured.legend));
        }
    }
}
