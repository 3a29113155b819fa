//! Hands the verifier all that is found in the inputs.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;

use super::extract::extractor::Wanted;
use super::input::Input;
use super::pipeline::Reading;
use crate::error::Result;
use crate::verify::Verifier;
use crate::verify::found::{Found, Place};
use crate::verify::judge::Genuine;
use crate::verify::keyring::Keyring;

/// Is shown each authentic entry and its JSON, repeats included.
pub type Watcher<'a> = &'a mut dyn FnMut(Place, &Genuine, &str) -> ControlFlow<()>;

/// Reads `inputs` to their end, or until `watcher` breaks.
pub fn feed(
    verifier: &mut Verifier<'_>,
    inputs: &[Input],
    keys: &Keyring,
    progress: &AtomicU64,
    mut watcher: Option<Watcher<'_>>,
) -> Result<()> {
    let has_pipe = inputs.iter().any(|input| input.size.is_none());
    let all: Option<Wanted<'_>> = Some(&|_| true);
    let wanted = all.filter(|_| has_pipe || watcher.is_some());
    Reading { inputs, keys, wanted, progress }.run(|place, mut found| {
        if let Found::Entry { entry, json, .. } = &mut found {
            if let Some((watcher, json)) = watcher.as_mut().zip(json.as_ref()) {
                watcher(place, entry, json)?;
            }
            json.take_if(|_| !has_pipe);
        }
        verifier.add(place, found);
        ControlFlow::Continue(())
    })?;
    // Memory does not allow for keeping every line, so a damaged one costs a second reading.
    if verifier.seeks_lines() {
        let reading = Reading { inputs, keys, wanted: all, progress: &AtomicU64::new(0) };
        reading.run_again(|_, found| verifier.compare(&found))?;
    }
    Ok(())
}
