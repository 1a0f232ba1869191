//! Shows the credit that a source asks for, for as long as an entity has that source's data.

use std::marker::PhantomData;

use bevy::prelude::*;
use drape_labels::Credit;

/// The [`Credit`] that loading the component `File` has inserted. Any other credit on the entity is the app's own.
#[derive(Component)]
struct SourceCredit<File: Component>(Credit, PhantomData<File>);

/// Returns a command that replaces the credit of an entity's previous `File` with that of its new one.
/// A credit that the app has inserted is left alone.
pub(super) fn set_source_credit<File: Component>(text: Option<String>) -> impl FnOnce(EntityWorldMut) {
    move |mut entity: EntityWorldMut| {
        if let Some(SourceCredit(previous, _)) = entity.take::<SourceCredit<File>>()
            && entity.get::<Credit>() == Some(&previous)
        {
            entity.remove::<Credit>();
        }
        if let Some(text) = text
            && !entity.contains::<Credit>()
        {
            entity.insert((Credit(text.clone()), SourceCredit::<File>(Credit(text), PhantomData)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Component)]
    struct File;

    /// Loads a file with this credit, and returns the credit that the entity then has.
    fn load(world: &mut World, entity: Entity, text: Option<&str>) -> Option<String> {
        set_source_credit::<File>(text.map(str::to_owned))(world.entity_mut(entity));
        world.get::<Credit>(entity).map(|credit| credit.0.clone())
    }

    #[test]
    fn the_credit_follows_the_file_unless_the_app_has_set_one() {
        let mut world = World::new();
        let entity = world.spawn_empty().id();
        assert_eq!(load(&mut world, entity, Some("First")).as_deref(), Some("First"));
        assert_eq!(load(&mut world, entity, Some("Second")).as_deref(), Some("Second"));
        assert_eq!(load(&mut world, entity, None), None);

        load(&mut world, entity, Some("Third"));
        world.entity_mut(entity).insert(Credit("The app's".into()));
        assert_eq!(load(&mut world, entity, Some("Fourth")).as_deref(), Some("The app's"));
        assert_eq!(load(&mut world, entity, None).as_deref(), Some("The app's"));
    }
}
