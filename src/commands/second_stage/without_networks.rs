//! What stands for the networks' commands in a build without burn: each says how to get it.

use anyhow::Result;

use crate::commands::Outcome;

fn refuse() -> Result<Outcome> {
    anyhow::bail!("this build has no second-stage networks; install pulsegate without --no-default-features")
}

pub mod command {
    #[derive(clap::Args)]
    pub struct Arguments {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true, hide = true)]
        rest: Vec<std::ffi::OsString>,
    }

    pub fn run(_: &Arguments, _: &mut impl std::io::Write) -> super::Result<super::Outcome> {
        super::refuse()
    }
}

pub use {
    command as diagnose_rhythm, command as diagnose_twelve_lead, command as train_rhythm, command as train_twelve_lead,
};

pub mod episodes {
    pub fn run(
        _: &crate::commands::run::Arguments,
        _: &std::path::Path,
        _: &mut impl std::io::Write,
    ) -> super::Result<super::Outcome> {
        super::refuse()
    }
}

pub mod verify_block {
    pub fn run(_: &crate::commands::verify::Arguments, _: &mut impl std::io::Write) -> super::Result<super::Outcome> {
        super::refuse()
    }
}
