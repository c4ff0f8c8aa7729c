use wearwise::models::Deterioration;

use crate::args::Estimate;
use crate::input::{self, Files, Section};
use crate::output::{self, Document, Printed};
use crate::{Result, console};

fn read(options: &Estimate) -> Result<Deterioration> {
    let (file, flags) = (&options.file, input::flags_as_keys(options)?);
    let flags = Section::root(&flags)?;
    if !["toml", "json"].contains(&input::extension(file).as_str()) {
        return input::wear::ratings(&flags, &input::table(file, &flags)?);
    }
    flags.restrict(&[], "a problem file; set it under [deterioration]")?;
    let contents = input::read(file)?;
    let wear = Section::root(&contents).and_then(|root| match root.has("hidden") {
        true => Err("hidden wear is learned by wearwise fit, or by solve".into()),
        false => input::wear::read(&root.section("deterioration")?, &Files::beside(file)),
    });
    wear.map_err(|error| format!("{}: {error}", file.display()).into())
}

pub(crate) fn run(options: &Estimate) -> Result<Printed> {
    let (wear, mut document) = (read(options)?, Document::default());
    if let Err(error) = wear.matrix() {
        console::warn(error);
    }
    document.data(&wear);
    document.deterioration(&wear);
    Ok(Printed { text: document.to_text(), json: output::wear::to_json(&wear) })
}
