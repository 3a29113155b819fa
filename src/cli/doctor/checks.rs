//! What `doctor` has found so far, and how it prints.

use console::style;

use crate::cli::terminal::printable;
use crate::error::Result;
use crate::report::text::wrap;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grade {
    Fine,
    Warning,
    Problem,
}

#[derive(Default)]
pub struct Checks(Vec<(Grade, String)>);

impl Checks {
    /// One bad setting can fail several checks, and is reported once.
    pub fn add(&mut self, grade: Grade, message: impl Into<String>) {
        let check = (grade, message.into());
        if !self.0.contains(&check) {
            self.0.push(check);
        }
    }

    pub fn valid<T>(&mut self, outcome: Result<T>) -> Option<T> {
        outcome.map_err(|error| self.add(Grade::Problem, format!("{}.", error.message))).ok()
    }

    pub fn count(&self, grade: Grade) -> usize {
        self.0.iter().filter(|check| check.0 == grade).count()
    }

    pub fn render(&self) -> String {
        let line = |(grade, message): &(Grade, String)| {
            let label = match grade {
                Grade::Fine => style("ok       ").green(),
                Grade::Warning => style("warning  ").yellow(),
                Grade::Problem => style("problem  ").red().bold(),
            };
            wrap(&printable(message), &label.to_string())
        };
        self.0.iter().map(line).collect()
    }
}
