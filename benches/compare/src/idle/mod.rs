//! The workloads on an idle GPU.

mod bare;
mod by_hand;
mod contender;
mod images;
mod with_subres;
mod with_uploader;
mod with_wgpu;
mod workloads;

pub use bare::time_bare_writes;
pub use workloads::NAMES;

use crate::report::{Growth, Row};
use crate::{Args, Result, checks_bytes};
use by_hand::ByHand;
use contender::{Contender, Memcpy, RowCopies, race};
use subres::{Device, Format, HeapType, Path, ResourceDesc, ResourceStates};
use with_subres::WithSubres;
use with_uploader::WithUploader;
use with_wgpu::WithWgpu;
use workloads::{Action, Target, Workload};

type Contenders<'a> = Vec<Box<dyn Contender + 'a>>;

/// The path of one copy if this kind of target allows it, at whatever price, and then the staged path.
fn paths(device: &Device, workload: &Workload) -> Result<Vec<Path>> {
    let desc = match workload.target {
        _ if workload.action == Action::GenerateInPlace => return Ok(vec![Path::Staged]),
        Target::Buffer(_) => ResourceDesc::buffer(256),
        Target::Textures { side, compressed: true, .. } => ResourceDesc::texture_2d(Format::BC1_UNORM, side, side),
        Target::Textures { side, .. } => ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, side, side),
    };
    let sample = device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON)?;
    let (path, reason) = match workload.action {
        Action::Read => (sample.read_path(), sample.read_staging_reason()),
        _ => (sample.path(), sample.staging_reason()),
    };
    let mut paths = vec![if reason == Some(subres::StagingReason::Cheaper) { Path::Host } else { path }, Path::Staged];
    paths.dedup();
    Ok(paths)
}

/// subres and then hand-written code, for each path.
fn pairs<'a>(device: &'a Device, workload: &Workload, paths: &[Path], args: &Args) -> Result<Contenders<'a>> {
    let mut contenders = Contenders::new();
    for &path in paths {
        contenders.push(Box::new(WithSubres::new(path, args.host_copy_threads)?));
        contenders.push(Box::new(ByHand::new(device, workload, path)?));
    }
    Ok(contenders)
}

pub fn compare(device: &Device, name: &'static str, args: &Args) -> Result<Vec<Row>> {
    let workload = Workload::named(name, args.piece_bytes);
    let mut paths = paths(device, &workload)?;
    let uploader_paths = if matches!(workload.target, Target::Textures { .. }) { paths.clone() } else { Vec::new() };
    let mut contenders: Contenders<'_> =
        vec![Box::new(Memcpy::default()), Box::new(WithWgpu::new(&device.adapter().name)?)];
    contenders.extend(pairs(device, &workload, &paths, args)?);
    if name == "tiles" {
        // A texture takes the direct path if it is linear.
        paths.push(Path::Direct);
        contenders.push(Box::new(WithSubres::new(Path::Direct, args.host_copy_threads)?));
        contenders.push(Box::new(RowCopies::default()));
    }
    for &path in &uploader_paths {
        contenders.push(Box::new(WithUploader::new(device, path)?));
    }
    let times = race(&workload, &mut contenders, args.rounds.into())?;
    let (pairs, uploader_times) = times[2..].split_at(2 * paths.len());
    let row = |(index, path): (usize, &Path)| Row {
        workload: name,
        path: path.to_string(),
        subres_ms: pairs[2 * index].wall,
        vulkan_ms: pairs[2 * index + 1].wall,
        wgpu_ms: times[1].wall,
        memcpy_ms: times[0].wall,
        subres_cpu_ms: pairs[2 * index].process,
        vulkan_cpu_ms: pairs[2 * index + 1].process,
        bytes_checked: checks_bytes(),
        uploader_ms: uploader_times.get(index).map(|times| times.wall),
        ..Row::default()
    };
    Ok(paths.iter().enumerate().map(row).collect())
}

pub fn scaling(device: &Device, args: &Args) -> Result<Vec<Growth>> {
    type Scaled = fn(usize) -> Workload;
    let cases: [(_, Scaled); 5] = [
        ("tile writes", |scale| Workload::tiles(10_000 * scale, 5120, 1)),
        ("buffer updates", |scale| Workload::buffers(100_000 * scale as u32)),
        ("live textures", |scale| Workload {
            target: Workload::tiles(0, 128, 400 * scale).target,
            ..Workload::tiles(20_000, 128, 400)
        }),
        ("textures written to", |scale| Workload::tiles(20_000, 128, 400 * scale)),
        ("textures being loaded", |scale| Workload::load(1000 * scale, 64)),
    ];
    let mut rows = Vec::new();
    for (case, workload) in cases {
        let paths = paths(device, &workload(1))?;
        let per_call = |workload: Workload| -> Result<Vec<f64>> {
            let times = race(&workload, &mut pairs(device, &workload, &paths, args)?, args.rounds.into())?;
            Ok(times.into_iter().map(|times| times.wall / workload.pieces.len() as f64).collect())
        };
        let (small, large) = (per_call(workload(1))?, per_call(workload(10))?);
        for (index, path) in paths.iter().enumerate() {
            let [subres, vulkan] = [2 * index, 2 * index + 1].map(|contender| large[contender] / small[contender]);
            rows.push(Growth { case, path: path.to_string(), subres, vulkan });
        }
    }
    Ok(rows)
}
