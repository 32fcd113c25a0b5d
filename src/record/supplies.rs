//! What some commands need besides their resources: zeros, scratch and temporary textures.
//!
//! A device has one of each, which barriers share out among its commands. They are fetched before work
//! joins a batch, so that joining cannot fail.
#![allow(unsafe_code)]

use crate::error::Result;
use crate::layout::{HeapType, Layout, ResourceDesc, ResourceFlags, Shape};
use crate::memory::Fallback;
use crate::resource::{Blueprint, Contents, Extent, Factory, Storage};
use crate::vulkan::{DepthPass, DepthPipeline, Residency};
use parking_lot::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// Small, so that a first write still finds room for its staging when memory is nearly full.
pub(crate) const STAGED_ZERO_BYTES: u64 = 256 << 10;
/// Larger copies go in pieces. This also keeps a conversion within one dispatch.
const LARGEST_SCRATCH: u64 = 16 << 20;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Needs {
    pub zeros: bool,
    pub scratch_bytes: u64,
    pub depth_pass: bool,
}

impl Needs {
    /// Of uses of these extents that do not overwrite them.
    pub fn to_clear(storage: &Storage, extents: impl IntoIterator<Item = Extent>) -> Self {
        let is_due = extents.into_iter().any(|extent| storage.needs_clear(&extent));
        Self { zeros: is_due && is_cleared_by_copy(storage), ..Self::default() }
    }
}

/// Vulkan has no clear for compressed or planar images, so a copy of zeros serves most. What the GPU draws to gets
/// a real clear, which keeps its compression.
pub(super) fn is_cleared_by_copy(storage: &Storage) -> bool {
    let shape = &storage.shape;
    let drawn_to = ResourceFlags::ALLOW_RENDER_TARGET | ResourceFlags::ALLOW_UNORDERED_ACCESS;
    let is_target = shape.desc.flags.intersects(drawn_to) && matches!(shape.layout, Layout::Texel(_));
    storage.image.is_some() && !shape.is_depth() && shape.desc.sample_count == 1 && !is_target
}

fn create(factory: &Factory, shape: &Shape, fallback: Fallback, name: &str) -> Result<Arc<Storage>> {
    let storage =
        factory.committed(&Blueprint { short_lived: true, ..Blueprint::new(shape, Residency::Committed) }, fallback)?;
    // SAFETY: no other thread has the new object.
    unsafe { storage.object.set_name(name) };
    Ok(storage)
}

pub(super) struct Scratch {
    /// Before the buffer that it is bound to.
    pub depth_pass: OnceLock<Arc<DepthPass>>,
    pub buffer: Arc<Storage>,
    pub size: u64,
    total_bytes: Arc<AtomicU64>,
}

impl Drop for Scratch {
    fn drop(&mut self) {
        self.total_bytes.fetch_sub(self.size, Ordering::Relaxed);
    }
}

#[derive(Clone, Default)]
pub(crate) struct Supplies {
    zeros: Option<Arc<Storage>>,
    scratch: Option<Arc<Scratch>>,
}

impl Supplies {
    pub fn include(&mut self, other: Self) {
        self.zeros = other.zeros.or(self.zeros.take());
        self.scratch = other.scratch.or(self.scratch.take());
    }

    pub(super) fn zeros(&self) -> &Arc<Storage> {
        self.zeros.as_ref().expect("what is undefined now was undefined when the supplies were fetched")
    }

    pub(super) fn scratch(&self) -> &Arc<Scratch> {
        self.scratch.as_ref().expect("an operation that uses scratch says so in its needs")
    }
}

#[derive(Default)]
struct State {
    supplies: Supplies,
    depth_pipeline: Option<Arc<DepthPipeline>>,
    last_fetched: Option<Instant>,
    /// With when each was last asked for.
    textures: Vec<(Arc<Storage>, Instant)>,
}

#[derive(Default)]
pub(crate) struct SupplyCache {
    state: Mutex<State>,
    /// Includes the smaller buffers that the present one replaced, while commands still use them.
    scratch_bytes: Arc<AtomicU64>,
}

impl SupplyCache {
    pub fn fetch(&self, factory: &Factory, needs: Needs) -> Result<Supplies> {
        let mut state = self.state.lock();
        state.last_fetched = Some(Instant::now());
        let State { supplies: Supplies { zeros, scratch }, depth_pipeline, .. } = &mut *state;
        if needs.zeros && zeros.is_none() {
            *zeros =
                Some(factory.internal_buffer(STAGED_ZERO_BYTES, HeapType::Default, Contents::Zeros, "subres zeros")?);
        }
        let size = needs.scratch_bytes.min(LARGEST_SCRATCH);
        if size > scratch.as_ref().map_or(0, |scratch| scratch.size) {
            let shape = Shape::new(&ResourceDesc::buffer(size.next_power_of_two()))?;
            let buffer = create(factory, &shape, Fallback::Any, "subres scratch")?;
            let total_bytes = self.scratch_bytes.clone();
            total_bytes.fetch_add(shape.desc.width, Ordering::Relaxed);
            *scratch =
                Some(Arc::new(Scratch { depth_pass: OnceLock::new(), buffer, size: shape.desc.width, total_bytes }));
        }
        if let Some(scratch) = scratch.as_ref().filter(|scratch| needs.depth_pass && scratch.depth_pass.get().is_none())
        {
            let pipeline = match depth_pipeline {
                Some(pipeline) => pipeline,
                None => depth_pipeline.insert(Arc::new(DepthPipeline::new(factory.gpu())?)),
            };
            // SAFETY: the buffer has storage usage, and a batch that holds the pass holds the buffer.
            let pass = unsafe { DepthPass::new(pipeline.clone(), scratch.buffer.buffer(), scratch.size) }?;
            scratch.depth_pass.get_or_init(|| Arc::new(pass));
        }
        Ok(Supplies { zeros: zeros.clone().filter(|_| needs.zeros), scratch: scratch.clone().filter(|_| size > 0) })
    }

    /// The device's one texture of this shape. Its contents last only for the steps of one operation.
    pub fn texture(&self, factory: &Factory, shape: &Shape, fallback: Fallback) -> Result<Arc<Storage>> {
        let textures = &mut self.state.lock().textures;
        if let Some((texture, last_used)) = textures.iter_mut().find(|(texture, _)| texture.shape.desc == shape.desc) {
            *last_used = Instant::now();
            return Ok(texture.clone());
        }
        let texture = create(factory, shape, fallback, "subres temporary")?;
        textures.push((texture.clone(), Instant::now()));
        Ok(texture)
    }

    pub fn scratch_bytes(&self) -> u64 {
        self.scratch_bytes.load(Ordering::Relaxed)
    }

    /// Frees what nothing uses, if nothing was fetched for `age`.
    pub fn trim(&self, age: Duration) {
        let mut state = self.state.lock();
        state.textures.retain(|(texture, last_used)| Arc::strong_count(texture) > 1 || last_used.elapsed() < age);
        if state.last_fetched.is_some_and(|time| time.elapsed() >= age) {
            state.supplies.zeros.take_if(|zeros| Arc::strong_count(zeros) == 1);
            state.supplies.scratch.take_if(|scratch| Arc::strong_count(scratch) == 1);
        }
    }
}
