//! The texture on show.

use super::cursor::Cursor;
use super::julia::{self, Julia};
use crate::failure::{Result, fail};
use crate::texture::Texture;
use std::path::Path;
use subres::{Device, HeapType, Pitch, Resource, ResourceDesc, ResourceStates};

pub struct Scene {
    pub texture: Resource,
    /// What keeps a generated texture changing.
    pub live: Option<Julia>,
    name: String,
    is_cube: bool,
}

impl Scene {
    pub fn new(device: &Device, file: Option<&Path>) -> Result<Self> {
        let create = |desc: &ResourceDesc, name: String, is_cube| -> Result<Self> {
            let texture = device.create_committed_resource(HeapType::Default, desc, ResourceStates::COMMON)?;
            texture.set_name(&name);
            Ok(Self { texture, live: None, name, is_cube })
        };
        let Some(file) = file else {
            let mut scene = create(&julia::DESC, "generated".to_owned(), false)?;
            scene.live.insert(Julia::default()).write_boxes(&scene.texture, julia::BOXES)?;
            return Ok(scene);
        };
        let loaded = match Texture::load(file) {
            Ok(loaded) => loaded,
            Err(cause) => fail!("{}: {cause}", file.display()),
        };
        loaded.notes.iter().for_each(|note| eprintln!("note: {note}"));
        let scene = create(&loaded.desc, file.file_name().unwrap_or_default().display().to_string(), loaded.is_cube())?;
        for (index, data) in (0..).zip(&loaded.subresources) {
            scene.texture.write_to_subresource(index, None, data, Pitch::TIGHT)?;
        }
        Ok(scene)
    }

    pub fn title(&self, cursor: &Cursor) -> String {
        let desc = self.texture.desc();
        format!("{}: {} {}, {} path", self.name, desc.format, cursor.describe(&desc, self.is_cube), self.texture.path())
    }
}
