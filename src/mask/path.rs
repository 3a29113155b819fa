//! The host's paths, followed one key at a time. An index is a key like any other, so a path means the
//! same in a whole object and in a diff, where an array has become an object.

#[derive(Default)]
pub struct Paths {
    /// Every path's steps, each path closed by [`Step::End`].
    steps: Vec<Step>,
    /// Where each path starts, and the target types that it is limited to.
    starts: Vec<(usize, Option<Vec<String>>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Mask,
    Keep,
}

/// The steps that could come next. Empty, and so free, when no path applies.
pub struct Position<'p> {
    steps: &'p [Step],
    next: Vec<usize>,
}

#[derive(Debug, PartialEq, Eq)]
enum Step {
    Key(String),
    /// One key, by what comes before and after the `*`.
    Wildcard(String, String),
    /// `**`: any number of keys, or none.
    Deep,
    End(Effect),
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
        self.starts.push((self.steps.len(), targets));
        self.steps.extend(steps);
        self.steps.push(Step::End(effect));
        Ok(())
    }

    pub fn start(&self, target_type: &str) -> Position<'_> {
        let mut position = Position { steps: &self.steps, next: Vec::new() };
        for (start, targets) in &self.starts {
            if targets.as_ref().is_none_or(|targets| targets.iter().any(|target| target == target_type)) {
                position.reach(*start);
            }
        }
        position
    }
}

impl Position<'_> {
    #[inline]
    pub fn key(&self, key: &str) -> Self {
        let mut after = Self { steps: self.steps, next: Vec::new() };
        for &at in &self.next {
            match &self.steps[at] {
                Step::Key(name) if name == key => after.reach(at + 1),
                Step::Wildcard(head, tail)
                    if key.strip_prefix(head).is_some_and(|rest| rest.ends_with(tail)) =>
                {
                    after.reach(at + 1);
                }
                Step::Deep => after.reach(at),
                _ => {}
            }
        }
        after
    }

    #[inline]
    pub fn index(&self, index: usize) -> Self {
        if self.next.is_empty() { self.key("") } else { self.key(itoa::Buffer::new().format(index)) }
    }

    #[inline]
    pub fn is_masked(&self) -> bool {
        self.ends_with(Effect::Mask)
    }

    #[inline]
    pub fn is_kept(&self) -> bool {
        self.ends_with(Effect::Keep)
    }

    /// Whether a kept path could lie further in.
    pub fn may_keep(&self) -> bool {
        let end = |at: usize| self.steps[at..].iter().find(|step| matches!(step, Step::End(_)));
        self.next.iter().any(|&at| end(at) == Some(&Step::End(Effect::Keep)))
    }

    #[inline]
    fn ends_with(&self, effect: Effect) -> bool {
        self.next.iter().any(|&at| matches!(self.steps[at], Step::End(end) if end == effect))
    }

    /// Steps arrive in order, so one that is not past the last is already there.
    fn reach(&mut self, at: usize) {
        if self.next.last().is_none_or(|&last| last < at) {
            self.next.push(at);
        }
        if self.steps[at] == Step::Deep {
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
