//! Reading and writing the model file's text.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Chain, FORMAT_VERSION, Model, ModelError, RecoverySettings, Rule};
use crate::envelope::{Envelope, Refusal};
use crate::monitor::MonitorSettings;
use crate::{AsPipeline, Pipeline};

const FIRST_MODEL_FILE: Envelope = Envelope::new("pulsegate-model", 1);
/// Version 3 only lets the detector be a cascade, so a file of version 2 needs no change.
const MODEL_FILE: Envelope = Envelope::new(FIRST_MODEL_FILE.name(), FORMAT_VERSION).migrating(|_, _| Ok(()));
const RULE_FILE: Envelope = Envelope::new("pulsegate-rules", 1);

impl ModelError {
    /// Why a model or a wave model did not open. `other_format` is the error for a file of another kind.
    pub(crate) fn refused(refusal: Refusal, other_format: ModelError) -> ModelError {
        match refusal {
            Refusal::OtherFormat => other_format,
            Refusal::Version(0) => ModelError::Damaged("there is no format version 0".to_owned()),
            Refusal::Version(version) => ModelError::Newer(version),
            Refusal::Damaged(problem) => ModelError::Damaged(problem),
        }
    }
}

/// Version 2 has two sections beside the model of version 1.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ModelFile<M> {
    format: String,
    version: u64,
    monitor: Option<MonitorSettings>,
    recovery: Option<RecoverySettings>,
    model: M,
}

impl Pipeline {
    /// Opens the text of a model file of any released version. The pipeline that it returns is valid.
    pub fn from_json(text: &str) -> Result<Pipeline, ModelError> {
        let pipeline = match FIRST_MODEL_FILE.read(text) {
            Err(Refusal::Version(_)) => MODEL_FILE
                .read_whole(text)
                .map(|ModelFile { monitor, recovery, model, .. }| Pipeline { model, rough: None, recovery, monitor }),
            first => first.map(|model| Pipeline::new(model, None)),
        };
        let pipeline = pipeline.map_err(|refusal| ModelError::refused(refusal, ModelError::NotAModel))?;
        pipeline.require_valid().map(|()| pipeline)
    }

    /// The text of its model file, in the oldest version that holds it. A rough-set network has a file of its own.
    pub fn to_json(&self) -> String {
        let Pipeline { model, recovery, monitor, .. } = self;
        if recovery.is_none() && monitor.is_none() {
            return model.to_json();
        }
        let (format, version) = (MODEL_FILE.name().to_owned(), if model.detector.is_cascade() { 3 } else { 2 });
        lay_out(&ModelFile { format, version, monitor: *monitor, recovery: *recovery, model })
    }
}

impl Model {
    /// Opens the text of a model file without a monitor or recovery settings. The model that it returns is valid.
    pub fn from_json(text: &str) -> Result<Model, ModelError> {
        match Pipeline::from_json(text)? {
            Pipeline { model, recovery: None, monitor: None, .. } => Ok(model),
            _ => Err(ModelError::NeedsPipeline),
        }
    }

    /// This model's chain with the rules of a rule file, or the whole chain of another model file.
    pub fn chain_from_json(&self, text: &str) -> Result<Chain, ModelError> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct RuleFile {
            #[serde(rename = "format")]
            _format: String,
            #[serde(rename = "version")]
            _version: u64,
            rules: Vec<Rule>,
        }

        let file: RuleFile = match RULE_FILE.read_whole(text) {
            Ok(file) => file,
            Err(Refusal::OtherFormat) => return Ok(Pipeline::from_json(text)?.model.chain),
            Err(Refusal::Version(version)) => {
                let problem =
                    format!("it has format version {version}, but this pulsegate reads {}", RULE_FILE.version());
                return Err(ModelError::Rules(problem));
            }
            Err(Refusal::Damaged(problem)) => return Err(ModelError::Rules(problem)),
        };
        let chain = Chain { rules: file.rules, ..self.chain.clone() };
        chain.validate().map(|()| chain).map_err(ModelError::Rules)
    }

    /// The text of its file, in format version 1 unless it is a cascade. The same model always gives the same text.
    pub fn to_json(&self) -> String {
        if self.detector.is_cascade() { MODEL_FILE } else { FIRST_MODEL_FILE }.write(self)
    }
}

/// A file's text: JSON, laid out to be read.
pub fn lay_out(contents: &impl serde::Serialize) -> String {
    // Going through text keeps each `f32` at its shortest spelling.
    let value = serde_json::to_string(contents).and_then(|text| serde_json::from_str(&text));
    indented(&value.expect("a model has only string keys"), 0) + "\n"
}

/// Indents the structure, but keeps a row of weights, or a rule, on one line.
fn indented(value: &Value, depth: usize) -> String {
    let inner = |value| indented(value, depth + 1);
    let (open, close, items, children): (_, _, Vec<String>, Vec<&Value>) = match value {
        Value::Array(values) => ('[', ']', values.iter().map(inner).collect(), values.iter().collect()),
        Value::Object(fields) => {
            let items = fields.iter().map(|(key, value)| format!("\"{key}\": {}", inner(value)));
            ('{', '}', items.collect(), fields.values().collect())
        }
        _ => return value.to_string(),
    };
    let is_flat = children.iter().all(|child| !child.is_array() && !child.is_object());
    if is_flat && (value.is_array() || items.len() <= 5) {
        return format!("{open}{}{close}", items.join(", "));
    }
    let indent = "  ".repeat(depth);
    format!("{open}\n{indent}  {}\n{indent}{close}", items.join(&format!(",\n{indent}  ")))
}
