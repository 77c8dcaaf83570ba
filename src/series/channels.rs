//! `--channel`: one of the series of pictures that an input holds.

use crate::error::usage;
use anyhow::{Result, bail};

const MOST_LISTED: usize = 12;

#[derive(Default)]
pub(crate) struct Channel {
    /// What `--channel` calls it.
    pub number: usize,
    /// Empty if it has none.
    pub name: String,
}

/// The place among `all` of the one that is wanted. Several are refused unless one is.
pub(crate) fn choose(all: &[Channel], wanted: Option<usize>) -> Result<usize> {
    let entry = |own: &Channel| match own.name.as_str() {
        "" => own.number.to_string(),
        name => format!("{} is {name}", own.number),
    };
    let more = (all.len() > MOST_LISTED).then(|| "and more".to_owned());
    let list = all.iter().take(MOST_LISTED).map(entry).chain(more).collect::<Vec<_>>().join(", ");
    let Some(wanted) = wanted else {
        if all.len() > 1 {
            bail!("it has {} channels ({list}); choose one, as with --channel {}", all.len(), all[0].number);
        }
        return Ok(0);
    };
    let place = all.iter().position(|own| own.number == wanted);
    place.ok_or_else(|| match all.len() {
        1 if all[0].number == 1 => usage!("--channel {wanted} is not there: it has only one channel"),
        _ => usage!("--channel {wanted} is not among its channels ({list})"),
    })
}

/// For an input that has no channels to choose from.
pub(crate) fn refuse_others(wanted: Option<usize>) -> Result<()> {
    choose(&[Channel { number: 1, ..Channel::default() }], wanted).map(drop)
}
