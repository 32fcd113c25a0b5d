//! Real draws in passes, among renamed buffers, linear textures, deferred lists and whole Vulkan objects.

use crate::common::scene::*;
use crate::common::simulation::Profile;
use crate::common::{Gpu, pattern};
use proptest::prelude::*;
use std::ops::Range;
use subres::d3d11::*;
use subres::{Format, Origin, Pitch, Region, ResourceDesc, Result};

/// Every resource holds [`WORDS`], in rows of this many. Parts of it are whole rows.
const SIDE: usize = 8;
const KINDS: [(Usage, BindFlags); 10] = [
    (Usage::Default, BindFlags::CONSTANT_BUFFER),
    (Usage::Dynamic, BindFlags::CONSTANT_BUFFER),
    (Usage::Default, BindFlags::VERTEX_BUFFER),
    (Usage::Dynamic, BindFlags::VERTEX_BUFFER),
    (Usage::Staging, BindFlags::empty()),
    (Usage::Default, BindFlags::SHADER_RESOURCE),
    (Usage::Dynamic, BindFlags::SHADER_RESOURCE),
    (Usage::Default, BindFlags::SHADER_RESOURCE),
    (Usage::Dynamic, BindFlags::SHADER_RESOURCE),
    (Usage::Staging, BindFlags::empty()),
];
const FIRST_TEXTURE: usize = 5;
const LINEAR: Range<usize> = 7..9;
const READABLE: [usize; 3] = [4, 7, 9];
const LONGEST_LIST: usize = 30;
const MOST_STEPS: usize = 200;

/// What either kind of context can do. Ranges count rows.
#[derive(Clone, Debug)]
enum Call {
    Discard(usize, Vec<u32>),
    Append(usize, usize, Vec<u32>),
    Update(usize, usize, Vec<u32>),
    Copy { to: usize, at: usize, from: usize, rows: Range<usize> },
    Draw([usize; 3], usize),
}

#[derive(Clone, Copy)]
struct Contents {
    words: [u32; WORDS],
    /// The rows from here on have not been used since a discard, so they may be appended to.
    used: usize,
}

struct Model([Contents; KINDS.len()]);

impl Model {
    const ZEROS: Contents = Contents { words: [0; WORDS], used: SIDE };

    fn new() -> Self {
        Self([Self::ZEROS; KINDS.len()])
    }

    /// A call that keeps the promises that it makes.
    fn choose(&self, choices: [u8; 7]) -> Call {
        let [action, first, second, third, start, count, _] = choices.map(usize::from);
        let seed = choices.iter().fold(0, |seed, &choice| seed << 8 | u64::from(choice));
        let (to, start) = (first % KINDS.len(), start % SIDE);
        let rows = if action % 2 == 0 { 0..SIDE } else { start..start + 1 + count % (SIDE - start) };
        let noise = |rows: usize| words_of(&pattern(seed, 4 * SIDE * rows));
        let used = self.0[to].used;
        match (action % 16, KINDS[to].0) {
            (0..6, _) => Call::Draw([first % 2, 2 + second % 2, FIRST_TEXTURE + third % 4], count % WORDS),
            (6..8, _) => {
                let from = to / FIRST_TEXTURE * FIRST_TEXTURE + second % FIRST_TEXTURE;
                Call::Copy { to, at: third % (SIDE - rows.len() + 1), from, rows }
            }
            (8..12, Usage::Dynamic) if to < FIRST_TEXTURE && used < SIDE => Call::Append(to, used, noise(1)),
            (_, Usage::Dynamic) => Call::Discard(to, noise(SIDE)),
            _ => Call::Update(to, rows.start, noise(rows.len())),
        }
    }

    /// Gives what a draw shows.
    fn apply(&mut self, call: &Call) -> Option<[u32; 3]> {
        match *call {
            Call::Discard(to, ref words) => self.0[to] = Contents { words: words[..].try_into().unwrap(), used: 0 },
            Call::Append(to, row, ref words) | Call::Update(to, row, ref words) => {
                self.0[to].words[row * SIDE..][..words.len()].copy_from_slice(words)
            }
            Call::Copy { to, at, from, ref rows } => {
                let words = self.0[from].words[rows.start * SIDE..rows.end * SIDE].to_vec();
                self.apply(&Call::Update(to, at, words));
                (self.0[to].used, self.0[from].used) = (SIDE, SIDE);
            }
            Call::Draw(inputs, word) => {
                inputs.iter().for_each(|&input| self.0[input].used = self.0[input].used.max(word / SIDE + 1));
                return Some(inputs.map(|input| self.0[input].words[word]));
            }
        }
        None
    }
}

fn region(slot: usize, rows: Range<usize>) -> Region {
    let (start, end, side) = (rows.start as u32, rows.end as u32, SIDE as u32);
    if slot < FIRST_TEXTURE {
        Region::line(4 * side * start..4 * side * end)
    } else {
        Region::rect(0..side, start..end)
    }
}

fn row_offset(mapped: &Mapped, slot: usize, row: usize) -> u64 {
    row as u64 * if slot < FIRST_TEXTURE { 4 * SIDE as u64 } else { mapped.row_pitch().into() }
}

fn write_rows(mut mapped: Mapped, slot: usize, first: usize, words: &[u32]) -> Result<()> {
    for (row, words) in (first..).zip(words.chunks(SIDE)) {
        mapped.write(row_offset(&mapped, slot, row), &bytes_of(words))?;
    }
    mapped.unmap()
}

/// Makes a call other than a draw. The two kinds of context share these names, and no trait.
macro_rules! transfer {
    ($context:expr, $resources:expr, $call:expr) => {
        match *$call {
            Call::Discard(to, ref words) => {
                write_rows($context.map(&$resources[to], 0, MapType::WriteDiscard, MapFlags::empty())?, to, 0, words)
            }
            Call::Append(to, row, ref words) => {
                let mapped = $context.map(&$resources[to], 0, MapType::WriteNoOverwrite, MapFlags::empty())?;
                write_rows(mapped, to, row, words)
            }
            Call::Update(to, row, ref words) => {
                let region = Some(region(to, row..row + words.len() / SIDE));
                $context.update_subresource(&$resources[to], 0, region, &bytes_of(words), Pitch::TIGHT)
            }
            Call::Copy { to, at, from, ref rows } => {
                let (corner, rows) = (region(to, at..at), Some(region(from, rows.clone())));
                let at = Origin { x: corner.left, y: corner.top, z: 0 };
                $context.copy_subresource_region(&$resources[to], 0, at, &$resources[from], 0, rows)
            }
            Call::Draw(..) => Ok(()),
        }
    };
}

struct Machine {
    resources: Vec<Resource>,
    model: Model,
    deferred: DeferredContext,
    /// What the deferred context holds, and the model of its promises.
    recorded: (Vec<Call>, Model),
    lists: Vec<(DeferredList, Vec<Call>)>,
    /// The simulation of a cache misses a write of the bytes that it holds, so there a list runs only once.
    reruns_lists: bool,
    scene: Scene,
}

fn fresh(scene: &Scene, slot: usize) -> Resource {
    let shape = match slot {
        ..FIRST_TEXTURE => ResourceDesc::buffer(4 * WORDS as u64),
        _ => ResourceDesc::texture_2d(Format::R32_UINT, SIDE as u32, SIDE as u32),
    };
    let mut desc = describe(shape, KINDS[slot].0, KINDS[slot].1);
    if READABLE.contains(&slot) {
        desc.cpu_access = CpuAccess::all();
    }
    let mut extras = linear_extras();
    extras.linear = LINEAR.contains(&slot);
    // SAFETY: a linear image adds no usage.
    unsafe { Resource::with_extras(&scene.device, &desc, &[], &extras) }.unwrap()
}

impl Machine {
    fn new(gpu: &Gpu, reruns_lists: bool) -> Self {
        let scene = Scene::new(gpu, (MOST_STEPS * LONGEST_LIST) as u32);
        Self {
            resources: (0..KINDS.len()).map(|slot| fresh(&scene, slot)).collect(),
            model: Model::new(),
            deferred: DeferredContext::new(gpu, ApiVersion::V11_1),
            recorded: (Vec::new(), Model::new()),
            lists: Vec::new(),
            reruns_lists,
            scene,
        }
    }

    fn call(&mut self, call: &Call, with_whole_objects: bool) -> Result<()> {
        if let (Some(expected), Call::Draw(inputs, word)) = (self.model.apply(call), call) {
            let draw = if with_whole_objects { Scene::draw_whole } else { Scene::draw };
            draw(&mut self.scene, inputs.map(|input| &self.resources[input]), *word as u32, expected);
        }
        transfer!(self.scene.context, self.resources, call)
    }

    fn record(&mut self, choices: [u8; 7]) -> Result<()> {
        let call = self.recorded.1.choose(choices);
        if let (Some(_), Call::Draw([constants, vertices, texture], word)) = (self.recorded.1.apply(&call), &call) {
            self.deferred.mark(u32::from_le_bytes([constants, vertices, texture, word].map(|&n| n as u8)).into());
        }
        transfer!(self.deferred, self.resources, &call)?;
        self.recorded.0.push(call);
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        let (calls, _) = std::mem::replace(&mut self.recorded, (Vec::new(), Model::new()));
        self.lists.push((self.deferred.finish()?, calls));
        Ok(())
    }

    fn nest(&mut self, index: usize) -> Result<()> {
        let (list, calls) = &self.lists[index];
        if self.recorded.0.len() + calls.len() > LONGEST_LIST {
            return Ok(());
        }
        self.recorded.0.extend_from_slice(calls);
        self.recorded.1 = Model::new();
        self.deferred.execute_command_list(list)
    }

    fn execute(&mut self, index: usize) -> Result<()> {
        let Self { scene, resources, model, lists, .. } = self;
        let (list, calls) = &lists[index];
        let pixels: Vec<_> =
            calls.iter().filter_map(|call| model.apply(call)).map(|words| scene.expect(words)).collect();
        let mut pixels = pixels.into_iter();
        scene.context.execute_command_list(list, |context, mark| {
            let [inputs @ .., word] = (mark as u32).to_le_bytes();
            let inputs = inputs.map(|input| &resources[usize::from(input)]);
            scene.painter.draw(context, inputs, pixels.next().unwrap(), word.into())
        })?;
        assert_eq!(pixels.len(), 0, "marks were left out");
        Ok(())
    }

    /// Compares a row through a map, and then changes it.
    fn map(&mut self, slot: usize, row: usize) -> Result<()> {
        if slot == LINEAR.start && !self.resources[slot].is_linear() {
            return Ok(());
        }
        let mapped = self.scene.context.map(&self.resources[slot], 0, MapType::ReadWrite, MapFlags::empty())?;
        let (words, mut seen) = (&mut self.model.0[slot].words[row * SIDE..][..SIDE], [0; 4 * SIDE]);
        mapped.read(row_offset(&mapped, slot, row), &mut seen)?;
        assert_eq!(words_of(&seen), words);
        words.iter_mut().for_each(|word| *word = !*word);
        write_rows(mapped, slot, row, words)
    }

    fn step(&mut self, [action, choices @ ..]: [u8; 8]) -> Result<()> {
        let [first, second] = [choices[0], choices[1]].map(usize::from);
        match (action % 64, first.checked_rem(self.lists.len())) {
            (0..12, _) if self.recorded.0.len() < LONGEST_LIST => self.record(choices)?,
            (12..14, _) => self.finish()?,
            (action @ 14..18, Some(list)) => {
                if action == 17 { self.nest(list) } else { self.execute(list) }?;
                if !self.reruns_lists {
                    self.lists.swap_remove(list);
                }
            }
            (18..20, _) => self.map(READABLE[first % READABLE.len()], second % SIDE)?,
            (20, _) => self.scene.context.end_draws(),
            (21, _) => _ = self.scene.context.flush()?,
            (22, _) if first % 2 == 0 => self.scene.device.trim()?,
            (22, _) => _ = self.resources[second % 4].vulkan()?,
            (23, _) => {
                // The lists would keep the old one.
                self.finish()?;
                self.lists.clear();
                for slot in [first % 4, second % KINDS.len()] {
                    (self.resources[slot], self.model.0[slot]) = (fresh(&self.scene, slot), Model::ZEROS);
                }
            }
            (action, _) => self.call(&self.model.choose(choices), action == 24)?,
        }
        Ok(())
    }

    fn play(&mut self, steps: &[[u8; 8]]) {
        let pass = |scene: &Scene| scene.context.is_drawing().then_some(scene.painter.passes);
        for &step in steps {
            let before = (pass(&self.scene), self.scene.device.stats().submissions);
            self.step(step).unwrap();
            let is_same_pass = before.0.is_some() && before.0 == pass(&self.scene) && step[0] % 64 != 22;
            assert!(!is_same_pass || before.1 == self.scene.device.stats().submissions, "a submission in a pass");
        }
        self.scene.check();
        for (resource, contents) in self.resources.iter().zip(self.model.0) {
            assert_eq!(words_of(&self.scene.read(resource, 4 * WORDS)), contents.words, "{resource:?}");
        }
    }
}

#[test]
fn model_of_passes_slots_linear_textures_and_deferred_lists() {
    let tiny_ring = |options: &mut subres::DeviceOptions| options.staging_cap = crate::STAGING_CAP;
    for table in [None, Some("nvidia-gtx1660s-bar214"), Some("mali-g76")] {
        let Some(gpu) = (match table {
            Some(name) => Gpu::simulated(Profile { lags: true, ..Profile::of(name) }, tiny_ring),
            None => Some(Gpu::with(tiny_ring)),
        }) else {
            return;
        };
        let outcome = crate::runner(25).run(&prop::collection::vec(any::<[u8; 8]>(), 1..MOST_STEPS), |steps| {
            Machine::new(&gpu, table != Some("mali-g76")).play(&steps);
            prop_assert_eq!(gpu.take_messages(), [""; 0]);
            Ok(())
        });
        outcome.unwrap();
        let (stats, breaks) = (gpu.stats(), gpu.stats().pass_breaks);
        assert!(breaks.updates > 0 && breaks.copies > 0 && breaks.maps > 0 && stats.direct.calls > 0, "{stats:?}");
    }
}
