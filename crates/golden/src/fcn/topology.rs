/// The shape of a network.
///
/// Each of the `depth + 1` levels has two convolutions and a batch norm, with a pool between levels.
/// On the way back each deconvolution is joined by the skip from its level. A last convolution, batch
/// norm and 1×1 output follow. At depth 4 that gives the counts in the caption of the paper's Fig. 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Topology {
    /// The channels of an input frame.
    pub inputs: usize,
    /// The channels of every hidden layer.
    pub channels: usize,
    /// The number of pools, each of which halves the rate.
    pub depth: usize,
}

/// What a layer computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LayerKind {
    /// Three taps, then ReLU.
    Convolution,
    /// The larger of each two frames.
    Pool,
    /// Three taps at twice the rate, then ReLU.
    Deconvolution,
    /// One tap, giving the logit of an R peak.
    Output,
}

/// Where some of a layer's input channels come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Source {
    /// An index into [`Topology::layers`], or `None` for the network's input.
    pub layer: Option<usize>,
    /// How many channels it gives.
    pub channels: usize,
}

/// The shape of one layer, and its place in the network.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layer {
    /// Its name in the model file, such as `down0a`.
    pub name: String,
    /// What it computes.
    pub kind: LayerKind,
    /// The layer gives one frame every `2^level` steps.
    pub level: usize,
    /// Concatenated in this order.
    pub sources: Vec<Source>,
    /// The channels that it gives.
    pub outputs: usize,
    /// Whether a batch norm comes between its sums and its activation.
    pub has_norm: bool,
}

impl Layer {
    /// The channels of all its sources together.
    pub fn inputs(&self) -> usize {
        self.sources.iter().map(|source| source.channels).sum()
    }

    /// How many frames each row of weights spans. A pool has no weights, and gives 0.
    pub fn taps(&self) -> usize {
        match self.kind {
            LayerKind::Convolution | LayerKind::Deconvolution => 3,
            LayerKind::Output => 1,
            LayerKind::Pool => 0,
        }
    }

    /// The weights of the given taps, from one output's row.
    pub fn tap_weights<'a, W>(&self, row: &'a [W], taps: &'a [usize]) -> impl Iterator<Item = &'a W> + use<'a, W> {
        let inputs = self.inputs();
        taps.iter().flat_map(move |tap| &row[tap * inputs..][..inputs])
    }
}

impl Topology {
    /// Every layer, each after its sources.
    pub fn layers(&self) -> Vec<Layer> {
        let mut layers = Vec::new();
        let mut add = |name: String, kind, level, sources: &[Source], has_norm| {
            let outputs = if kind == LayerKind::Output { 1 } else { self.channels };
            layers.push(Layer { name, kind, level, sources: sources.to_vec(), outputs, has_norm });
            Source { layer: Some(layers.len() - 1), channels: outputs }
        };
        let mut latest = Source { layer: None, channels: self.inputs };
        let mut skips = Vec::new();
        for level in 0..=self.depth {
            if level > 0 {
                skips.push(latest);
                latest = add(format!("pool{level}"), LayerKind::Pool, level, &[latest], false);
            }
            latest = add(format!("down{level}a"), LayerKind::Convolution, level, &[latest], false);
            latest = add(format!("down{level}b"), LayerKind::Convolution, level, &[latest], true);
        }
        let mut joined = vec![latest];
        for (level, skip) in skips.into_iter().enumerate().rev() {
            joined = vec![add(format!("up{level}"), LayerKind::Deconvolution, level, &joined, false), skip];
        }
        latest = add("head".to_owned(), LayerKind::Convolution, 0, &joined, true);
        add("output".to_owned(), LayerKind::Output, 0, &[latest], false);
        layers
    }

    /// The layer whose first channel is a cascade's *screen*, as an index into [`Topology::layers`]. It has a frame for
    /// every two steps. Where that channel is zero, both steps get the lowest logit, and the three later layers may rest.
    pub fn screen(&self) -> usize {
        self.layers().len() - 4
    }

    /// The layers that have weights, in the order of the model file.
    pub fn weighted_layers(&self) -> Vec<Layer> {
        self.layers().into_iter().filter(|layer| layer.kind != LayerKind::Pool).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use LayerKind::*;

    #[test]
    fn depth_four_has_the_layer_counts_of_the_papers_figure() {
        let layers = Topology { inputs: 1, channels: 8, depth: 4 }.layers();
        let count = |wanted: fn(&Layer) -> bool| layers.iter().filter(|layer| wanted(layer)).count();
        assert_eq!(count(|layer| matches!(layer.kind, Convolution | Output)), 12);
        assert_eq!(count(|layer| layer.has_norm), 6);
        assert_eq!(count(|layer| layer.kind == Pool), 4);
        assert_eq!(count(|layer| layer.kind == Deconvolution), 4);
        assert_eq!(count(|layer| layer.sources.len() == 2), 4);
    }
}
