//! What an emulated card learns from the accesses of one launch: its races, or its traffic.

use std::collections::HashMap;

/// What an emulated card checks. It always holds accesses to their bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Watch {
    /// Nothing more. Blocks and threads run in a shuffled order, so a race spoils the result.
    Bounds,
    /// That no two threads touch one place without a barrier between them, unless both read.
    Races,
    /// It counts the sectors of 32 bytes that miss a cache of so many bytes. The cache starts each
    /// launch empty, and drops what came first.
    Traffic {
        /// The bytes of the cache.
        cache: u64,
    },
}

const SECTOR: usize = 32;

/// The bits of an access, as in `kernels/emulator.h`.
const WRITES: u32 = 1;
const IN_SHARED: u32 = 2;

/// Several blocks, or several threads.
const MANY: u32 = u32::MAX;

/// Who makes an access, and after how many barriers of its block.
#[derive(Clone, Copy, PartialEq)]
#[repr(C)]
pub(super) struct Who {
    block: u32,
    thread: u32,
    barriers: u32,
}

impl Who {
    pub(super) fn all_of(block: u32) -> Self {
        Self { block, thread: MANY, barriers: 0 }
    }

    fn is_before(self, later: Self) -> bool {
        self.block == later.block
            && (self.barriers < later.barriers
                || self.thread == later.thread && self.thread != MANY)
    }
}

#[derive(Default)]
struct Place {
    writer: Option<Who>,
    readers: Option<Who>,
}

/// The entries of one page of a [`Table`].
const PAGE: usize = 256;
/// The pages that a table finds without hashing.
const RECENT: usize = 1021;

/// An entry for each number, made when it is first asked for.
#[derive(Default)]
struct Table<T> {
    entries: Vec<T>,
    /// The first entry of each page.
    pages: HashMap<usize, usize>,
    recent: Vec<Option<(usize, usize)>>,
}

impl<T: Default> Table<T> {
    fn entry(&mut self, number: usize) -> &mut T {
        let page = number / PAGE;
        self.recent.resize(RECENT, None);
        let first = match self.recent[page % RECENT] {
            Some((known, first)) if known == page => first,
            _ => *self.pages.entry(page).or_insert_with(|| {
                self.entries.resize_with(self.entries.len() + PAGE, T::default);
                self.entries.len() - PAGE
            }),
        };
        self.recent[page % RECENT] = Some((page, first));
        &mut self.entries[first + number % PAGE]
    }
}

#[derive(Default)]
pub(super) struct Audit {
    /// In sectors, if it counts traffic.
    cache: Option<u64>,
    /// For each sector, the number of the miss that brought it in.
    sectors: Table<u32>,
    misses: u64,
    global: Table<Place>,
    /// Of the present `block`.
    shared: Table<Place>,
    block: u32,
    race: Option<String>,
}

impl Audit {
    pub(super) fn new(watch: Watch) -> Option<Self> {
        match watch {
            Watch::Bounds => None,
            Watch::Races => Some(Self::default()),
            Watch::Traffic { cache } => {
                Some(Self { cache: Some(cache / SECTOR as u64), ..Self::default() })
            }
        }
    }

    /// The bytes that were moved, or the first race.
    pub(super) fn bytes(self) -> Result<u64, String> {
        self.race.map_or(Ok(self.misses * SECTOR as u64), Err)
    }

    pub(super) fn hear(&mut self, who: Who, (address, bytes): (usize, u32), access: u32) {
        match self.cache {
            None => self.look_for_race(who, address, access),
            Some(cache) => {
                for sector in address / SECTOR..(address + bytes as usize).div_ceil(SECTOR) {
                    let brought = self.sectors.entry(sector);
                    if *brought == 0 || self.misses - u64::from(*brought) >= cache {
                        self.misses += 1;
                        *brought = self.misses as u32;
                    }
                }
            }
        }
    }

    /// A launch uses each buffer with one type, so the first byte stands for the whole element.
    fn look_for_race(&mut self, who: Who, address: usize, access: u32) {
        if std::mem::replace(&mut self.block, who.block) != who.block {
            self.shared = Table::default();
        }
        let (places, memory) = match access & IN_SHARED {
            0 => (&mut self.global, "global"),
            _ => (&mut self.shared, "shared"),
        };
        let Place { writer, readers } = places.entry(address / 4);
        let is_ordered = |other: &Option<Who>| other.is_none_or(|other| other.is_before(who));
        let mut is_safe = is_ordered(writer);
        if access & WRITES != 0 {
            is_safe &= is_ordered(readers) && who.thread != MANY;
            *writer = Some(who);
        } else {
            *readers = Some(match *readers {
                Some(others) if others.block != who.block => Who::all_of(MANY),
                Some(others) if !others.is_before(who) => Who { thread: MANY, ..who },
                _ => who,
            });
        }
        if !is_safe && self.race.is_none() {
            let Who { block, thread, .. } = who;
            self.race =
                Some(format!("has a race in {memory} memory, at thread {thread} of block {block}"));
        }
    }
}
