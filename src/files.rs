//! Reading models, and writing outputs whole or not at all.

use std::io::{BufWriter, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use pulsegate_constraints::Board;
use pulsegate_golden::waves::WaveModel;
use pulsegate_golden::{Model, Pipeline};
use pulsegate_hdl::SourceFile;
use pulsegate_power::Devices;
use pulsegate_report::{Page, Svg};
use sha2::{Digest, Sha256};
use tempfile::NamedTempFile;

use crate::arguments::{Detector, DevicesArgument, ModelArgument, PipelineArguments, WavesArgument};

/// Many times the largest valid model or checkpoint.
const MAX_TEXT_BYTES: u64 = 64 << 20;
/// Of a second-stage model or checkpoint: a few times the paper's size.
pub const MOST_NETWORK_BYTES: u64 = 1 << 30;
pub const MOST_RESULT_BYTES: u64 = 2 << 30;

pub fn read_text(path: &Path, what: &str) -> Result<String> {
    read_text_within(path, what, MAX_TEXT_BYTES)
}

pub fn read_text_within(path: &Path, what: &str, limit: u64) -> Result<String> {
    let (mut bytes, size) = (Vec::new(), path.metadata().map_or(0, |found| found.len()));
    std::fs::File::open(path)
        .and_then(|file| file.take(if size > limit { 0 } else { limit + 1 }).read_to_end(&mut bytes))
        .with_context(|| format!("{}: cannot read the {what}", path.display()))?;
    ensure!(
        size.max(bytes.len() as u64) <= limit,
        "{}: over {} MiB, which is too large for a {what}",
        path.display(),
        limit >> 20
    );
    Ok(pulsegate_ecg::decode_text(&bytes))
}

pub fn digest(text: &str) -> String {
    format!("{:.16x}", Sha256::digest(text))
}

/// Ties results to the model that gave them.
pub fn model_digest(pipeline: &Pipeline) -> String {
    digest(&(pipeline.model.to_json() + &pipeline.rough.as_ref().map_or(String::new(), WaveModel::to_json)))
}

impl ModelArgument {
    /// A built-in name wins over a file of that name, which `./name` still reaches.
    pub fn load(&self) -> Result<Model> {
        let path = &self.model;
        if let Some(model) = path.to_str().and_then(Model::built_in) {
            return Ok(model);
        }
        if !path.exists() {
            let names: Vec<&str> = Model::built_in_names().collect();
            bail!("{}: no such model file; the built-in models are {}", path.display(), names.join(", "));
        }
        Model::from_json(&read_text(path, "model file")?).with_context(|| path.display().to_string())
    }
}

impl WavesArgument {
    pub fn load(&self) -> Result<WaveModel> {
        let path = self.waves.as_deref().unwrap_or(Path::new("default"));
        if let Some(model) = path.to_str().and_then(WaveModel::built_in) {
            return Ok(model);
        }
        let names: Vec<&str> = WaveModel::built_in_names().collect();
        ensure!(path.exists(), "{}: no such wave model; the built-in ones are {}", path.display(), names.join(", "));
        WaveModel::from_json(&read_text(path, "wave model")?).with_context(|| path.display().to_string())
    }
}

impl PipelineArguments {
    /// The model that `default` named in earlier releases. Bitstreams, rule files and exports made then belong to it.
    pub fn former_default(&self) -> Option<Pipeline> {
        let is_default = self.model.model == Path::new("default") && self.detector == Detector::Renn;
        Model::built_in("classic").filter(|_| is_default).map(|model| Pipeline::new(model, None))
    }

    pub fn load(&self) -> Result<Pipeline> {
        ensure!(
            self.detector != Detector::Renn || self.waves.waves.is_none(),
            "--waves needs --detector rough or --detector waves"
        );
        self.with_detector()
    }

    /// For a command that has its own use for `--waves`.
    pub fn with_detector(&self) -> Result<Pipeline> {
        let rough = match self.detector {
            Detector::Renn => None,
            Detector::Rough => Some(self.waves.load()?.peaks_only()),
            Detector::Waves => Some(self.waves.load()?),
        };
        Ok(Pipeline::new(self.model.load()?, rough))
    }
}

/// A built-in board by its name, or a board file.
pub fn load_board(path: &Path) -> Result<Board> {
    if let Some(board) = path.to_str().and_then(Board::built_in) {
        return Ok(board);
    }
    let names: Vec<&str> = Board::built_in_names().collect();
    ensure!(path.exists(), "{}: no such board file; the built-in boards are {}", path.display(), names.join(", "));
    Board::from_json(&read_text(path, "board file")?).map_err(|problem| anyhow!("{}: {problem}", path.display()))
}

impl DevicesArgument {
    pub fn load(&self) -> Result<Devices> {
        let Some(path) = &self.devices else { return Ok(Devices::default()) };
        Devices::from_json(&read_text(path, "device file")?).map_err(|problem| anyhow!("{}: {problem}", path.display()))
    }
}

/// A hidden file beside `path`, which [`publish`] puts in its place.
pub fn stage(path: &Path) -> Result<NamedTempFile> {
    ensure!(!path.is_dir(), "{}: cannot write a file there: it is a folder", path.display());
    // Renaming over a device, such as /dev/null, would replace it.
    ensure!(!path.exists() || path.is_file(), "{}: cannot write there: it is not a regular file", path.display());
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    ensure!(folder.is_dir(), "{}: cannot write: there is no folder {}", path.display(), folder.display());
    let mut builder = tempfile::Builder::new();
    // Temporary files are private by default; an output gets what the umask allows.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder.prefix(".pulsegate-").tempfile_in(folder).with_context(|| format!("{}: cannot write", path.display()))
}

pub fn publish(staged: NamedTempFile, path: &Path) -> Result<()> {
    let finish = || staged.as_file().sync_all().and_then(|()| Ok(staged.persist(path)?));
    finish().map(drop).with_context(|| format!("{}: cannot write", path.display()))
}

/// Lets `print` write to the file at `path`, which appears only if it succeeds, or without a path to `out`.
pub fn deliver<T>(
    path: Option<&Path>,
    out: &mut dyn Write,
    print: impl FnOnce(&mut dyn Write) -> Result<T>,
) -> Result<T> {
    let Some(path) = path else { return print(out) };
    let staged = stage(path)?;
    let mut writer = BufWriter::new(staged.as_file());
    let printed = print(&mut writer).and_then(|value| Ok(writer.flush().map(|()| value)?));
    drop(writer);
    // Every other failure names its own file.
    let is_bare = |error: &anyhow::Error| error.chain().next().is_some_and(|first| first.is::<std::io::Error>());
    let value = printed.map_err(|error| {
        if is_bare(&error) { error.context(format!("{}: cannot write", path.display())) } else { error }
    })?;
    publish(staged, path).map(|()| value)
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// Checks, before any long work, that [`write_picture`] can write there.
pub fn require_picture(path: &Path) -> Result<()> {
    ensure!(
        has_extension(path, "svg") || has_extension(path, "html"),
        "{}: a picture's name must end in .svg or .html",
        path.display()
    );
    stage(path).map(drop)
}

pub fn write_picture(path: &Path, title: &str, picture: &Svg) -> Result<()> {
    let mut page = Page::new(title);
    page.figure(picture, "");
    write(path, &if has_extension(path, "html") { page.finish() } else { picture.text().to_owned() })
}

fn stage_with(path: &Path, contents: &str) -> Result<NamedTempFile> {
    let mut staged = stage(path)?;
    staged.write_all(contents.as_bytes()).with_context(|| format!("{}: cannot write", path.display()))?;
    Ok(staged)
}

pub fn write(path: &Path, contents: &str) -> Result<()> {
    publish(stage_with(path, contents)?, path)
}

/// Writes every file before any takes its place. Other files in the folder are left alone.
pub fn write_all(files: &[SourceFile], folder: &Path) -> Result<()> {
    for folder in
        [folder.to_owned()].into_iter().chain(files.iter().map(|file| folder.join(&file.name).with_file_name("")))
    {
        std::fs::create_dir_all(&folder).with_context(|| format!("{}: cannot make the folder", folder.display()))?;
    }
    let staged =
        files.iter().map(|file| Ok((stage_with(&folder.join(&file.name), &file.text)?, folder.join(&file.name))));
    staged.collect::<Result<Vec<_>>>()?.into_iter().try_for_each(|(staged, path)| publish(staged, &path))
}
