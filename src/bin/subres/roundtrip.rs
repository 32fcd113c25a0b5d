//! `subres roundtrip`: uploads textures, reads them back and compares.

use crate::failure::{Failure, Result, fail};
use crate::gpu::Gpu;
use crate::output;
use crate::technique::{Technique, Trip};
use crate::texture::{Texture, textures_in};
use indicatif::{ProgressBar, ProgressFinish, ProgressIterator};
use serde::Serialize;
use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use subres::{Device, Format};

#[derive(clap::Args)]
pub struct Args {
    /// DDS or PNG files, or folders to search for them [default: a generated texture in every format]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The path that --via write and --via update take
    #[arg(long, value_enum, default_value = "auto")]
    path: PathArg,
    /// The technique
    #[arg(long, value_enum, default_value = "write")]
    via: Technique,
    /// Save what came back in this folder, as DDS files of the same stems and subfolders
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum PathArg {
    /// SUBRES_PATH if it is set, else the best for each texture
    Auto,
    /// Host image copy
    Host,
    /// GPU copies through the staging ring
    Staged,
}

#[derive(Clone, Copy)]
enum Source<'a> {
    File(&'a Path),
    /// A file, and the folder in which it was found.
    Found(&'a Path, &'a Path),
    /// A folder that gives no file, and why.
    Barren(&'a Path, &'a Failure),
    Generated(Format),
}

impl Source<'_> {
    fn name(self) -> PathBuf {
        match self {
            Self::File(path) | Self::Found(path, _) | Self::Barren(path, _) => path.to_owned(),
            Self::Generated(format) => format.to_string().into(),
        }
    }

    /// Where in the `--out` folder it goes.
    fn saved_name(self) -> PathBuf {
        match self {
            Self::Found(file, folder) => file.strip_prefix(folder).unwrap_or(file).to_owned(),
            _ => self.name().file_name().unwrap_or_default().into(),
        }
    }

    fn texture(self) -> Result<Texture> {
        match self {
            Self::File(file) | Self::Found(file, _) => Texture::load(file),
            Self::Barren(_, failure) => fail!("{failure}"),
            Self::Generated(format) => Texture::generate(format),
        }
    }
}

const OK: &str = "ok";
const UNCHECKED: &str = "unchecked";
const UNSUPPORTED: &str = "unsupported";
const ERROR: &str = "error";

#[derive(Default, Serialize)]
struct Report {
    file: String,
    status: &'static str,
    path: Option<String>,
    bytes: u64,
    format: Option<String>,
    texture: Option<String>,
    notes: Vec<String>,
    error: Option<String>,
}

impl Report {
    fn cells(&self) -> [String; 6] {
        let or_dash = |text: &Option<String>| text.as_deref().unwrap_or("-").to_owned();
        let remarks: Vec<_> = self.error.iter().chain(&self.notes).map(String::as_str).collect();
        [
            self.file.clone(),
            self.status.to_owned(),
            or_dash(&self.path),
            self.bytes.to_string(),
            or_dash(&self.texture),
            remarks.join("; "),
        ]
    }
}

/// The `--out` folder. It never replaces an input, or a result of the same run.
struct OutFolder {
    folder: PathBuf,
    taken: HashSet<PathBuf>,
}

impl OutFolder {
    fn create(folder: &Path, inputs: &[Source]) -> Result<Self> {
        if let Err(cause) = fs::create_dir_all(folder) {
            fail!("cannot create {}: {cause}", folder.display());
        }
        Ok(Self {
            folder: folder.to_owned(),
            taken: inputs.iter().filter_map(|source| source.name().canonicalize().ok()).collect(),
        })
    }

    fn save(&mut self, name: &Path, texture: &Texture) -> Result<()> {
        let file = self.folder.join(name).with_extension("dds");
        if file.canonicalize().is_ok_and(|file| self.taken.contains(&file)) {
            fail!("not saved: {} is an input, or the result of another file with this stem", file.display());
        }
        let made = file.parent().map_or(Ok(()), fs::create_dir_all);
        if let Err(cause) = made.map_err(Failure::from).and_then(|()| texture.save(&file)) {
            fail!("cannot write {}: {cause}", file.display());
        }
        self.taken.insert(file.canonicalize()?);
        Ok(())
    }
}

struct Checker {
    device: Device,
    technique: Technique,
    out: Option<OutFolder>,
}

impl Checker {
    fn report(&mut self, source: Source) -> Report {
        let mut report = Report { file: source.name().display().to_string(), status: OK, ..Report::default() };
        if let Err(failure) = self.check(source, &mut report) {
            report.status = if matches!(failure, Failure::Unsupported(_)) { UNSUPPORTED } else { ERROR };
            report.error = Some(failure.to_string());
        }
        log::info!("{}: {}", report.file, report.status);
        report
    }

    fn check(&mut self, source: Source, report: &mut Report) -> Result<()> {
        let mut texture = source.texture()?;
        report.format = Some(texture.desc.format.to_string());
        report.texture = Some(texture.desc.to_string());
        report.notes.clone_from(&texture.notes);

        let Trip { path, returned } = self.technique.round_trip(&self.device, &texture, &report.file)?;
        report.path = Some(path.to_string());
        report.bytes = texture.subresources.iter().map(|data| data.len() as u64).sum();
        let Some(returned) = returned else {
            report.status = UNCHECKED;
            return Ok(());
        };

        // A wrong result is saved too, since that is the one worth looking at.
        let sent = std::mem::replace(&mut texture.subresources, returned);
        let saved = self.out.as_mut().map_or(Ok(()), |out| out.save(&source.saved_name(), &texture));
        compare(&sent, &texture.subresources).and(saved)
    }
}

fn compare(sent: &[Vec<u8>], returned: &[Vec<u8>]) -> Result<()> {
    for (index, (sent, returned)) in sent.iter().zip(returned).enumerate().filter(|(_, (a, b))| a != b) {
        if let Some((at, (a, b))) = sent.iter().zip(returned).enumerate().find(|(_, (a, b))| a != b) {
            fail!("subresource {index} differs at byte {at}: {a:#04x} was sent and {b:#04x} came back");
        }
    }
    Ok(())
}

/// Leaves out the results of an earlier run.
fn list(folder: &Path, results: Option<&Path>) -> Result<Vec<PathBuf>> {
    let files = textures_in(folder, results)?;
    if files.is_empty() {
        fail!("this folder holds no DDS or PNG file");
    }
    Ok(files)
}

pub fn run(args: &Args, gpu: &Gpu, json: bool) -> Result<()> {
    let device = gpu.open(match args.path {
        PathArg::Auto => None,
        PathArg::Host => Some(subres::Path::Host),
        PathArg::Staged => Some(subres::Path::Staged),
    })?;
    let results = args.out.as_ref().and_then(|folder| folder.canonicalize().ok());
    let listings: Vec<_> =
        args.files.iter().map(|path| path.is_dir().then(|| list(path, results.as_deref()))).collect();
    let generated = args.files.is_empty();
    let sources: Vec<_> = if generated {
        Format::ALL.iter().copied().map(Source::Generated).collect()
    } else {
        args.files
            .iter()
            .zip(&listings)
            .flat_map(|(path, listing)| match listing {
                None => vec![Source::File(path)],
                Some(Ok(files)) => files.iter().map(|file| Source::Found(file, path)).collect(),
                Some(Err(failure)) => vec![Source::Barren(path, failure)],
            })
            .collect()
    };
    let inputs = if generated { &[][..] } else { &sources };
    let out = args.out.as_deref().map(|folder| OutFolder::create(folder, inputs)).transpose()?;
    let mut checker = Checker { device, technique: args.via, out };

    // indicatif draws only when standard error is a terminal.
    let bar = ProgressBar::new(sources.len() as u64).with_finish(ProgressFinish::AndClear);
    bar.tick();
    let reports: Vec<_> = sources.into_iter().progress_with(bar).map(|source| checker.report(source)).collect();

    let [ok, unchecked, unsupported, errors] = [OK, UNCHECKED, UNSUPPORTED, ERROR]
        .map(|status| reports.iter().filter(|report| report.status == status).count());
    if json {
        output::json(&reports)?;
    } else {
        let first = if generated { "Format" } else { "File" };
        output::table([first, "Status", "Path", "Bytes", "Texture", "Notes"], reports.iter().map(Report::cells))?;
        let adapter = &checker.device.adapter().name;
        output::line(&format!("{ok} ok, {unsupported} unsupported, {errors} failed on {adapter}"))?;
        if unchecked > 0 {
            output::line(&format!("{unchecked} more were sent, but not checked, since this GPU runs no commands"))?;
        }
    }
    match errors + if generated { 0 } else { unsupported } {
        0 => Ok(()),
        failed => fail!("{failed} of {} textures did not make the round trip", reports.len()),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_difference_is_located() {
        let failure = super::compare(&[vec![1], vec![2, 3]], &[vec![1], vec![2, 4]]).unwrap_err();
        assert_eq!(failure.to_string(), "subresource 1 differs at byte 1: 0x03 was sent and 0x04 came back");
    }
}
