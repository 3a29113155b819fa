//! Finds the entries that begin a run of bytes. Small, and quick enough to build on first use.

pub struct Trie<T> {
    /// The node for each first byte. Node 0 stands for none.
    roots: [u32; 256],
    nodes: Vec<Node<T>>,
}

struct Node<T> {
    byte: u8,
    child: u32,
    sibling: u32,
    value: Option<T>,
}

impl<T: Copy> Trie<T> {
    pub fn new() -> Self {
        Self { roots: [0; 256], nodes: vec![Node { byte: 0, child: 0, sibling: 0, value: None }] }
    }

    /// Returns the value that the entry had before.
    pub fn insert(&mut self, entry: impl IntoIterator<Item = u8>, value: T) -> Option<T> {
        let mut at = 0;
        for byte in entry {
            at = self.step(at, byte).unwrap_or_else(|| {
                let new = u32::try_from(self.nodes.len()).expect("the rules are small");
                let first =
                    if at == 0 { &mut self.roots[usize::from(byte)] } else { &mut self.nodes[at].child };
                let sibling = std::mem::replace(first, new);
                self.nodes.push(Node { byte, child: 0, sibling, value: None });
                new as usize
            });
        }
        self.nodes[at].value.replace(value)
    }

    /// The length and value of each entry that `bytes` begins with, shortest first.
    #[inline]
    pub fn prefixes(&self, bytes: impl Iterator<Item = u8>) -> impl Iterator<Item = (usize, T)> {
        let path = bytes.scan(0, |at, byte| {
            *at = self.step(*at, byte)?;
            Some(self.nodes[*at].value)
        });
        path.enumerate().filter_map(|(index, value)| Some((index + 1, value?)))
    }

    #[inline]
    fn step(&self, from: usize, byte: u8) -> Option<usize> {
        let mut at = if from == 0 { self.roots[usize::from(byte)] } else { self.nodes[from].child } as usize;
        while at != 0 && self.nodes[at].byte != byte {
            at = self.nodes[at].sibling as usize;
        }
        (at != 0).then_some(at)
    }
}
