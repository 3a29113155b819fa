//! The host's paths, followed one key at a time. An index is a key like any other, so a path means the
//! same in a whole object and in the caller's own diff, where an array may have become an object.

#[derive(Default)]
pub struct Paths {
    /// Every path's steps, each with its path's effect. [`Step::End`] closes a path.
    steps: Vec<(Step, Effect)>,
    /// Where each path starts, and the target types that it is limited to.
    starts: Vec<(usize, Option<Vec<String>>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Mask,
    Ignore,
    /// Puts the value on the allow-list. It lifts no rule.
    Allow,
    /// These two lift other rules. With `built_in_only`, they give way to the host's keys and paths.
    Keep {
        built_in_only: bool,
    },
    Pseudonymize {
        built_in_only: bool,
    },
}

impl Effect {
    fn lifts(self) -> bool {
        matches!(self, Self::Keep { .. } | Self::Pseudonymize { .. })
    }

    /// Whether more is written where the path applies, so that in doubt it must not.
    fn shows(self) -> bool {
        self == Self::Allow || self.lifts()
    }

    fn gives_way(self) -> bool {
        matches!(self, Self::Keep { built_in_only: true } | Self::Pseudonymize { built_in_only: true })
    }
}

/// The steps that could come next. Empty, and so free, when no path applies.
#[derive(Clone)]
pub struct Position<'p> {
    steps: &'p [(Step, Effect)],
    next: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Step {
    Key(String),
    /// One key, by what comes before and after the `*`.
    Wildcard(String, String),
    /// Any element of a real list, and no key of an object.
    Element,
    /// `**`: any number of keys, or none.
    Deep,
    End,
}

impl Paths {
    /// The error says what is wrong with the path.
    pub fn add(
        &mut self,
        path: &str,
        effect: Effect,
        targets: Option<Vec<String>>,
    ) -> Result<(), &'static str> {
        let mut steps = parse(path)?;
        // `a.**` is what is inside `a`, and not `a` itself.
        if steps.last() == Some(&Step::Deep) {
            steps.push(Step::Wildcard(String::new(), String::new()));
        }
        // To allow `tags` by name is to allow its strings. Unlike an object, a list gains no new fields.
        if effect == Effect::Allow && matches!(steps.last(), Some(Step::Key(_))) {
            self.push([steps.as_slice(), &[Step::Element]].concat(), effect, targets.clone());
        }
        self.push(steps, effect, targets);
        Ok(())
    }

    fn push(&mut self, steps: Vec<Step>, effect: Effect, targets: Option<Vec<String>>) {
        self.starts.push((self.steps.len(), targets));
        self.steps.extend(steps.into_iter().chain([Step::End]).map(|step| (step, effect)));
    }

    pub fn start(&self, target_type: &str) -> Position<'_> {
        self.start_where(target_type, |_| true)
    }

    /// For a value that is not the target itself: keeping a survey's `name` must not keep a caller's.
    pub fn start_beside(&self, target_type: &str) -> Position<'_> {
        self.start_where(target_type, |effect| !effect.shows())
    }

    /// `if_limited` says which of the paths that are limited to this target type apply.
    fn start_where(&self, target_type: &str, if_limited: impl Fn(Effect) -> bool) -> Position<'_> {
        let mut position = Position { steps: &self.steps, next: Vec::new() };
        for (start, targets) in &self.starts {
            let applies = |targets: &Vec<String>| {
                targets.iter().any(|target| target == target_type) && if_limited(self.steps[*start].1)
            };
            if targets.as_ref().is_none_or(applies) {
                position.reach(*start);
            }
        }
        position
    }
}

impl Position<'_> {
    #[inline]
    #[must_use]
    pub fn key(&self, key: &str) -> Self {
        let mut after = Self { steps: self.steps, next: Vec::new() };
        if !self.next.is_empty() {
            self.follow(key, false, &mut after);
        }
        after
    }

    fn follow(&self, key: &str, is_element: bool, after: &mut Self) {
        for &at in &self.next {
            match &self.steps[at].0 {
                Step::Key(name) if name == key => after.reach(at + 1),
                Step::Wildcard(head, tail)
                    if key.strip_prefix(head).is_some_and(|rest| rest.ends_with(tail)) =>
                {
                    after.reach(at + 1);
                }
                Step::Element if is_element => after.reach(at + 1),
                Step::Deep => after.reach(at),
                _ => {}
            }
        }
    }

    #[inline]
    #[must_use]
    pub fn index(&self, index: usize) -> Self {
        let mut after = Self { steps: self.steps, next: Vec::new() };
        if !self.next.is_empty() {
            self.follow(itoa::Buffer::new().format(index), true, &mut after);
        }
        after
    }

    /// For an element that has been at both: masked by the paths of either, and kept or allowed by those of both.
    #[must_use]
    pub fn or(&self, other: &Self) -> Self {
        let in_both = |at: &usize| self.next.contains(at) && other.next.contains(at);
        let applies = |at: &usize| !self.steps[*at].1.shows() || in_both(at);
        let mut next: Vec<_> = self.next.iter().chain(&other.next).copied().filter(applies).collect();
        next.sort_unstable();
        next.dedup();
        Self { steps: self.steps, next }
    }

    /// Drops the paths that give way, here and further in, as one of the host's own rules masks this place.
    pub fn yield_to_host(&mut self) {
        self.next.retain(|&at| !self.steps[at].1.gives_way());
    }

    #[inline]
    pub fn is_masked(&self) -> bool {
        self.ends().any(|effect| effect == Effect::Mask)
    }

    #[inline]
    pub fn is_ignored(&self) -> bool {
        self.ends().any(|effect| effect == Effect::Ignore)
    }

    pub fn is_allowed(&self) -> bool {
        self.ends().any(|effect| effect == Effect::Allow)
    }

    #[inline]
    pub fn is_kept(&self) -> bool {
        self.ends().any(|effect| matches!(effect, Effect::Keep { .. }))
    }

    #[inline]
    pub fn is_pseudonymized(&self) -> bool {
        self.ends().any(|effect| matches!(effect, Effect::Pseudonymize { .. }))
    }

    /// Whether a path that lifts other rules could end further in.
    pub fn may_keep(&self) -> bool {
        self.next.iter().any(|&at| self.steps[at].1.lifts())
    }

    /// The effects of the paths that end here.
    #[inline]
    fn ends(&self) -> impl Iterator<Item = Effect> {
        self.next.iter().map(|&at| &self.steps[at]).filter(|(step, _)| *step == Step::End).map(|end| end.1)
    }

    /// Steps arrive in order, so one that is not past the last is already there.
    fn reach(&mut self, at: usize) {
        if self.next.last().is_none_or(|&last| last < at) {
            self.next.push(at);
        }
        if self.steps[at].0 == Step::Deep {
            self.reach(at + 1);
        }
    }
}

fn parse(path: &str) -> Result<Vec<Step>, &'static str> {
    let mut steps = Vec::new();
    let mut rest = path;
    loop {
        let step;
        (step, rest) = if let Some(inside) = rest.strip_prefix('[') {
            bracketed(inside)?
        } else {
            let (name, rest) = rest.split_at(rest.find(['.', '[']).unwrap_or(rest.len()));
            (bare(name)?, rest)
        };
        if step != Step::Deep || steps.last() != Some(&Step::Deep) {
            steps.push(step);
        }
        match rest.as_bytes().first() {
            None => return Ok(steps),
            Some(b'.') => rest = &rest[1..],
            Some(b'[') => {}
            Some(_) => return Err("needs a dot after ]"),
        }
    }
}

fn bracketed(text: &str) -> Result<(Step, &str), &'static str> {
    const UNCLOSED: &str = "has a [ that is not closed";
    if let Some(quote @ ('"' | '\'' | '`')) = text.chars().next() {
        let (name, rest) = text[1..].split_once(&format!("{quote}]")).ok_or(UNCLOSED)?;
        return Ok((Step::Key(name.to_owned()), rest));
    }
    let (name, rest) = text.split_once(']').ok_or(UNCLOSED)?;
    if name == "*" || super::looks::like_a_number(name) {
        Ok((bare(name)?, rest))
    } else {
        Err("may have only *, an index or a quoted key in brackets")
    }
}

fn bare(name: &str) -> Result<Step, &'static str> {
    match name.split_once('*') {
        _ if name.is_empty() => Err("has an empty step"),
        _ if name.contains(']') => Err("has a ] that nothing opens"),
        _ if name.trim() != name => Err("has a space beside a dot; put such a key in [\"quotes\"]"),
        _ if name == "**" => Ok(Step::Deep),
        Some((_, tail)) if tail.contains('*') => Err("has more than one * in a step"),
        Some((head, tail)) => Ok(Step::Wildcard(head.to_owned(), tail.to_owned())),
        None => Ok(Step::Key(name.to_owned())),
    }
}
