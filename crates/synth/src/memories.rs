//! A design's writable memories, and which of them go to an iCE40 UltraPlus's single-port RAMs.

use std::path::Path;

use pulsegate_hdl::Design;
use pulsegate_tools::{Error, YOSYS};
use serde_json::Value;

const SINGLE_PORT_RAMS: usize = 4;
/// A memory of fewer block RAMs than this stays in them.
const LEAST_BLOCK_RAMS: usize = 2;

#[derive(Clone, Debug, PartialEq)]
pub struct Memory {
    /// Its cell in the flattened design.
    pub name: String,
    pub width: usize,
    pub depth: usize,
}

impl Memory {
    fn block_rams(&self) -> usize {
        [16, 8, 4, 2]
            .map(|width| self.width.div_ceil(width) * self.depth.div_ceil(4096 / width))
            .into_iter()
            .fold(usize::MAX, usize::min)
    }

    fn single_port_rams(&self) -> usize {
        self.width.div_ceil(16) * self.depth.div_ceil(1 << 14)
    }
}

/// Every instance of `pulsegate_ram` under `top`. The design must have been written into `folder`.
pub fn find(design: &Design, top: &str, folder: &Path) -> Result<Vec<Memory>, Error> {
    let script = format!(
        "read_verilog -sv {}; hierarchy -top {top}; proc *pulsegate_ram*; memory_collect *pulsegate_ram*; flatten; \
         delete p:*; json -o memories.json {top}/t:$mem_v2",
        design.file_list().replace('\n', " ")
    );
    YOSYS.run_captured(&["-q", "-p", &script], folder)?;
    let path = folder.join("memories.json");
    let json: Value = serde_json::from_slice(&std::fs::read(&path).map_err(Error::io("read", &path))?)
        .map_err(|error| Error::Design(format!("cannot read Yosys's list of memories: {error}")))?;
    let memory = |(name, cell): (&String, &Value)| {
        let parameter = |name: &str| usize::from_str_radix(cell["parameters"][name].as_str()?, 2).ok();
        Some(Memory { name: name.clone(), width: parameter("WIDTH")?, depth: parameter("SIZE")? })
    };
    Ok(json["modules"][top]["cells"].as_object().into_iter().flatten().filter_map(memory).collect())
}

/// Those that free the most block RAM, which the tables need as it alone can be preloaded.
pub fn for_single_port_rams(memories: &[Memory]) -> Vec<&Memory> {
    let mut choices: Vec<Vec<&Memory>> = vec![Vec::new()];
    for memory in memories.iter().filter(|memory| memory.block_rams() >= LEAST_BLOCK_RAMS) {
        choices.extend(choices.clone().into_iter().map(|chosen| [chosen, vec![memory]].concat()));
        choices
            .retain(|chosen| chosen.iter().map(|memory| memory.single_port_rams()).sum::<usize>() <= SINGLE_PORT_RAMS);
    }
    let freed = |chosen: &Vec<&Memory>| chosen.iter().map(|memory| memory.block_rams()).sum::<usize>();
    choices.into_iter().max_by_key(freed).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_four_single_port_rams_go_where_they_free_the_most() {
        let memories = [(48, 508), (24, 1024), (16, 2048), (8, 4096), (16, 256)].map(|(width, depth)| Memory {
            name: String::new(),
            width,
            depth,
        });
        let depths = |memories| for_single_port_rams(memories).iter().map(|memory| memory.depth).collect::<Vec<_>>();
        assert_eq!(depths(&memories), [1024, 2048, 4096]);
        assert_eq!(depths(&[memories[0].clone(), memories[2].clone(), memories[4].clone()]), [508, 2048]);
    }
}
