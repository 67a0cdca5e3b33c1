//! Reading and writing the model file's text.

use serde_json::Value;

use super::{Chain, FORMAT_VERSION, Model, ModelError, Rule};

const FORMAT_NAME: &str = "pulsegate-model";
const RULES_FORMAT_NAME: &str = "pulsegate-rules";
const RULES_FORMAT_VERSION: u64 = 1;

/// The fields that every version of the file has.
#[derive(serde::Serialize, serde::Deserialize)]
struct Envelope<M> {
    format: String,
    version: u64,
    model: M,
}

impl Model {
    pub fn from_json(text: &str) -> Result<Model, ModelError> {
        #[derive(serde::Deserialize)]
        struct Mark {
            version: u64,
        }

        if !text.contains(&format!("\"{FORMAT_NAME}\"")) {
            return Err(ModelError::NotAModel);
        }
        let damaged = |error: serde_json::Error| ModelError::Damaged(error.to_string());
        // A newer file may differ in anything else, so its version is read alone.
        match serde_json::from_str::<Mark>(text).map_err(damaged)?.version {
            0 => Err(ModelError::Damaged("there is no format version 0".to_owned())),
            version if version > FORMAT_VERSION => Err(ModelError::Newer(version)),
            _ => {
                let Envelope::<Model> { model, .. } = serde_json::from_str(text).map_err(damaged)?;
                model.validate().map(|()| model)
            }
        }
    }

    /// This model's chain with the rules of a rule file, or the whole chain of another model file.
    pub fn chain_from_json(&self, text: &str) -> Result<Chain, ModelError> {
        #[derive(serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        struct RuleFile {
            #[serde(rename = "format")]
            _format: String,
            version: u64,
            rules: Vec<Rule>,
        }

        if !text.contains(&format!("\"{RULES_FORMAT_NAME}\"")) {
            return Ok(Model::from_json(text)?.chain);
        }
        let file: RuleFile = serde_json::from_str(text).map_err(|error| ModelError::Rules(error.to_string()))?;
        if file.version != RULES_FORMAT_VERSION {
            return Err(ModelError::Rules(format!(
                "it has format version {}, but this pulsegate reads {RULES_FORMAT_VERSION}",
                file.version
            )));
        }
        let chain = Chain { rules: file.rules, ..self.chain.clone() };
        chain.validate().map(|()| chain).map_err(ModelError::Rules)
    }

    /// The same model always gives the same text.
    pub fn to_json(&self) -> String {
        lay_out(&Envelope { format: FORMAT_NAME.to_owned(), version: FORMAT_VERSION, model: self })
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
