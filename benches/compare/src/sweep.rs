//! What one write costs the calling thread, by format and size, on the automatic, host and staged paths.

use crate::clock::{Stopwatch, Times, take_turns};
use crate::report::Price;
use crate::{Args, Result, WARM_UP, checks_bytes};
use subres::{Device, DeviceOptions, Format, HeapType, Path, Pitch, Region, Resource, ResourceDesc, ResourceStates};

/// With the side of a block, and its bytes.
const FORMATS: [(Format, u32, u32); 5] = [
    (Format::R8_UNORM, 1, 1),
    (Format::R8G8B8A8_UNORM, 1, 4),
    (Format::R16G16B16A16_FLOAT, 1, 8),
    (Format::BC1_UNORM, 4, 8),
    (Format::BC7_UNORM, 4, 16),
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Case {
    /// Tight boxes of a large texture that holds data.
    Box,
    /// The same at a pitch of two bytes more.
    OddPitch,
    /// One box of a large texture that is new, and so must be cleared around it.
    FirstBox,
    /// All of a texture that is new.
    NewTexture,
}

/// With the side of the box.
const CASES: [(Case, u32); 10] = [
    (Case::Box, 4),
    (Case::Box, 16),
    (Case::Box, 64),
    (Case::Box, 256),
    (Case::Box, 2048),
    (Case::OddPitch, 16),
    (Case::OddPitch, 1024),
    (Case::FirstBox, 16),
    (Case::NewTexture, 64),
    (Case::NewTexture, 512),
];

const LARGE_SIDE: u32 = 4096;
/// A round makes as many calls as move this much, within these bounds.
const ROUND_BYTES: usize = 4 << 20;
const MOST_CALLS: usize = 1000;
const MOST_NEW_TEXTURES: usize = 64;

impl Case {
    fn name(self) -> &'static str {
        match self {
            Self::Box => "box",
            Self::OddPitch => "odd_pitch",
            Self::FirstBox => "first_box",
            Self::NewTexture => "new_texture",
        }
    }
}

/// The writes of one round. No two overlap.
struct Round {
    case: Case,
    desc: ResourceDesc,
    /// The texture of each write, and its box.
    writes: Vec<(usize, Region)>,
    row_bytes: usize,
    pitch: usize,
    /// The bytes of one write, at that pitch.
    span: usize,
    data: Vec<u8>,
}

impl Round {
    fn new((format, block, block_bytes): (Format, u32, u32), case: Case, side: u32) -> Self {
        let rows = (side / block) as usize;
        let row_bytes = rows * block_bytes as usize;
        let pitch = row_bytes + if case == Case::OddPitch { 2 } else { 0 };
        let span = (rows - 1) * pitch + row_bytes;
        let calls = (ROUND_BYTES / span).clamp(1, MOST_CALLS);
        let mut random = fastrand::Rng::with_seed(1);

        let across = LARGE_SIDE / side;
        let mut cells: Vec<_> = (0..across * across).collect();
        random.shuffle(&mut cells);
        let box_at = |x: u32, y: u32| Region::rect(x * side..(x + 1) * side, y * side..(y + 1) * side);
        let boxes = cells.into_iter().map(|cell| (0, box_at(cell % across, cell / across)));
        let writes: Vec<_> = match case {
            Case::Box | Case::OddPitch => boxes.take(calls).collect(),
            Case::FirstBox => boxes.take(1).collect(),
            Case::NewTexture => (0..calls.min(MOST_NEW_TEXTURES)).map(|texture| (texture, box_at(0, 0))).collect(),
        };
        let texture_side = if case == Case::NewTexture { side } else { LARGE_SIDE };
        let mut data = vec![0; span * writes.len()];
        random.fill(&mut data);
        let desc = ResourceDesc::texture_2d(format, texture_side, texture_side);
        Self { case, desc, writes, row_bytes, pitch, span, data }
    }

    fn sources(&self) -> impl Iterator<Item = (&(usize, Region), &[u8])> {
        self.writes.iter().zip(self.data.chunks(self.span))
    }
}

struct Contender<'a> {
    device: &'a Device,
    textures: Vec<Resource>,
    /// Of the timed writes.
    staged_calls: u64,
}

impl<'a> Contender<'a> {
    fn new(device: &'a Device, round: &Round) -> Result<Self> {
        let mut contender = Self { device, textures: Vec::new(), staged_calls: 0 };
        contender.create(round)?;
        Ok(contender)
    }

    fn create(&mut self, round: &Round) -> Result<()> {
        self.textures.clear();
        for _ in 0..=round.writes[round.writes.len() - 1].0 {
            self.textures.push(self.device.create_committed_resource(
                HeapType::Default,
                &round.desc,
                ResourceStates::COMMON,
            )?);
        }
        Ok(())
    }

    /// The clock covers recording and submitting what was staged.
    fn run(&mut self, round: &Round, is_timed: bool) -> Result<Times> {
        if matches!(round.case, Case::FirstBox | Case::NewTexture) {
            self.create(round)?;
        }
        let staged_before = self.device.stats().staged.calls;
        let stopwatch = Stopwatch::start();
        for (&(texture, region), data) in round.sources() {
            self.textures[texture].write_to_subresource(0, Some(region), data, Pitch::rows(round.pitch as u32))?;
        }
        self.device.wait_idle()?;
        let times = stopwatch.stop();
        if is_timed {
            self.staged_calls += self.device.stats().staged.calls - staged_before;
        }
        Ok(times.per(round.writes.len() as u32))
    }

    fn check_bytes(&self, round: &Round) -> Result<()> {
        let mut seen = vec![0; round.span];
        for (&(texture, region), data) in round.sources() {
            self.textures[texture].read_from_subresource(
                0,
                Some(region),
                &mut seen,
                Pitch::rows(round.pitch as u32),
            )?;
            let mut rows = seen.chunks(round.pitch).zip(data.chunks(round.pitch));
            if rows.any(|(seen, sent)| seen[..round.row_bytes] != sent[..round.row_bytes]) {
                return Err(format!("{} gave back other bytes in {region}", round.desc).into());
            }
        }
        Ok(())
    }
}

struct Devices {
    automatic: Device,
    staged: Device,
    host: Option<Device>,
}

fn price(devices: &Devices, round: &Round, side: u32, rounds: u16) -> Result<Price> {
    let mut contenders = vec![Contender::new(&devices.automatic, round)?, Contender::new(&devices.staged, round)?];
    if let Some(device) = &devices.host {
        let host = Contender::new(device, round)?;
        contenders.extend((host.textures[0].path() == Path::Host).then_some(host));
    }
    let times = take_turns(contenders.len(), WARM_UP, rounds.into(), |index, turn| {
        if round.case == Case::FirstBox {
            // One call alone would mostly time the cache that the last contender's clear has emptied.
            contenders[index].run(round, false)?;
        }
        contenders[index].run(round, turn >= WARM_UP)
    })?;
    let microseconds = |times: &Times| times.thread * 1e3;
    if checks_bytes() {
        contenders.iter().try_for_each(|contender| contender.check_bytes(round))?;
    }
    let automatic = &contenders[0];
    let path = match automatic.staged_calls {
        0 => "host",
        calls if calls == u64::from(rounds) * round.writes.len() as u64 => "staged",
        _ => "mixed",
    };
    Ok(Price {
        case: round.case.name(),
        format: round.desc.format.to_string(),
        side,
        path,
        allows_host: automatic.textures[0].force_path(Some(Path::Host)).is_ok(),
        automatic_us: microseconds(&times[0]),
        staged_us: microseconds(&times[1]),
        host_us: times.get(2).map(microseconds),
        bytes_checked: checks_bytes(),
    })
}

pub fn run(device: &Device, args: &Args) -> Result<Vec<Price>> {
    let open = |path| {
        let mut options = DeviceOptions::default();
        options.path = path;
        Device::new(&options)
    };
    let host = device.host_image_copy().then(|| open(Some(Path::Host))).transpose()?;
    let devices = Devices { automatic: open(None)?, staged: open(Some(Path::Staged))?, host };
    let mut prices = Vec::new();
    for format in FORMATS {
        if !device.format_support(format.0)?.texture {
            eprintln!("{} is left out, since the driver lacks it", format.0);
            continue;
        }
        for (case, side) in CASES {
            prices.push(price(&devices, &Round::new(format, case, side), side, args.rounds)?);
        }
    }
    Ok(prices)
}
