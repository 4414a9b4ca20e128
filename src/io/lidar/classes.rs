//! Which classes of returns are taken, and how many a file has of each.

use crate::error::{Error, Hint};
use crate::io::TableReader;

/// The classes of a bare-earth model: ground, the key points that were thinned from it, and water.
const GROUND: [usize; 3] = [2, 8, 9];
/// The standard's names. Nothing names 8 and 12 any more, but files still use them.
const NAMES: &str = "never classified,unclassified,ground,low vegetation,medium vegetation,high vegetation,\
    building,low noise,key points,water,rail,road,overlap,wire guard,wire,tower,connector,bridge deck,high noise";

/// The points of each class that are not withheld.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(in crate::io) struct Census(pub [u64; 256]);

fn is_by_default(options: &TableReader) -> bool {
    options.classes.is_empty() && options.query_dimension.is_none()
}

impl Census {
    pub const EMPTY: Self = Self([0; 256]);

    pub fn is_classified(&self) -> bool {
        self.0[2..].iter().any(|&count| count > 0)
    }

    /// Whether only the ground is taken. By default that is so from the first sign that a file is classified.
    pub fn takes_ground(&self, options: &TableReader) -> bool {
        is_by_default(options) && self.is_classified()
    }

    /// Whether each class is taken.
    pub(super) fn wanted(&self, options: &TableReader) -> [bool; 256] {
        std::array::from_fn(|class| match self.takes_ground(options) {
            true => GROUND.contains(&class),
            false => {
                is_by_default(options) || options.query_dimension.is_some() || options.classes.contains(&(class as u8))
            }
        })
    }

    /// What was taken, in words.
    pub fn taken(&self, options: &TableReader) -> String {
        match &options.classes[..] {
            [] if !self.takes_ground(options) => "all returns".into(),
            [] if self.0[8] + self.0[9] > 0 => "ground returns, with any key points and water".into(),
            [] => "ground returns".into(),
            classes => format!("classes {classes:?}"),
        }
    }

    /// The error for lidar that has points, and none of the classes that are taken.
    pub fn refusal(&self, options: &TableReader) -> Option<Error> {
        let (present, wanted) = ((0..256).filter(|&class| self.0[class] > 0), self.wanted(options));
        let describe = |class: usize| {
            let name = NAMES.split(',').nth(class).map_or(String::new(), |name| format!("{name}, "));
            format!("{class} ({name}{} points)", self.0[class])
        };
        let listing = present.clone().map(describe).collect::<Vec<_>>().join(", ");
        let lack = if is_by_default(options) { "" } else { "points of " };
        let text = format!("it has the classes {listing}, and no {lack}{}", self.taken(options));
        let is_lacking = !listing.is_empty() && !present.into_iter().any(|class| wanted[class]);
        is_lacking.then(|| Error::invalid(text).advise(Hint::ChooseClasses))
    }
}
