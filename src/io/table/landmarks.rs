//! Which columns of a table are the source and the target of each pair of landmarks.

use super::columns::Choice;
use super::dialect::Layout;
use crate::error::{Error, Hint, Result, Role, Warning, WarningKind};
use crate::io::TableReader;
use crate::io::names::{AxisName, lists, plain, words};

/// Words that tell a side, each list after how surely: below 0 for the source, and above for the target.
const SIDES: [(i32, &str); 4] = [
    (
        -3,
        "source src moving mov mvg from input old orig original before quelle von origen fuente origine origem sorgente 源",
    ),
    (-1, "s in pixel px image img scan"),
    (1, "t out map ref reference world"),
    (
        3,
        "target tgt trg dst dest destination fixed fix to output new after ziel nach destino objetivo cible destinazione 目标",
    ),
];

/// A column whose name has an axis.
struct Named {
    column: usize,
    name: AxisName,
    side: i32,
}

fn named(layout: &Layout, free: &[usize]) -> Vec<Named> {
    let claim = |&column: &usize| {
        let own = layout.name(column, "");
        let is_short = lists("sx sy tx ty xs ys xt yt", &own.to_lowercase());
        let mut name = AxisName::of(&if is_short { format!("{}_{}", &own[..1], &own[1..]) } else { own })?;
        let side =
            SIDES.iter().filter(|side| name.others.iter().any(|word| lists(side.1, word))).map(|side| side.0).sum();
        name.others.retain(|word| word != "s");
        (!name.is_derived()).then_some(Named { column, name, side })
    };
    free.iter().filter_map(claim).take(200).collect()
}

/// The columns of source x and y and target x and y, and whether the names settle the direction.
fn by_name(named: &[Named]) -> Option<([usize; 4], bool)> {
    let along = |axis: usize| named.iter().filter(move |own| own.name.axis == axis);
    let are_partners =
        |x: &Named, y: &Named| (x.side, x.name.family, &x.name.others) == (y.side, y.name.family, &y.name.others);
    let mut pairs: Vec<(&Named, &Named)> = Vec::new();
    for x in along(0) {
        let partner = along(1).find(|y| are_partners(x, y) && pairs.iter().all(|pair| pair.1.column != y.column));
        pairs.extend(partner.map(|y| (x, y)));
    }
    let number = |own: &Named| own.name.others.iter().find_map(|word| word.parse::<u32>().ok());
    pairs.sort_by_key(|(x, _)| (x.side, number(x)));
    let (&(source, source_y), &(target, target_y)) = pairs.first().zip(pairs.last())?;
    let is_sure = match pairs[..] {
        [_] => return None,
        [_, _] if source.side == target.side => number(source) != number(target),
        [_, _] => source.side * target.side <= 0,
        [_, (second, _), ..] if source.side < second.side && pairs[pairs.len() - 2].0.side < target.side => true,
        _ => return None,
    };
    Some(([source, source_y, target, target_y].map(|own| own.column), is_sure))
}

pub(super) fn is_on_map(layout: &Layout, choice: &Choice) -> bool {
    let name = |column: usize| plain(&layout.name(column, ""));
    name(choice.values[1]) == "mapy" && lists("sourcey pixely", &name(choice.coordinates[1]))
}

/// QGIS counts an image's rows downwards from 0, so that its source y is negative.
pub(super) fn is_from_qgis(layout: &Layout, choice: &Choice) -> bool {
    is_on_map(layout, choice) && layout.sampled(choice.coordinates[1]).sum::<f64>() < 0.0
}

/// BigWarp writes no header, and begins each row with a name and whether it is active.
pub(super) fn is_from_bigwarp(layout: &Layout) -> bool {
    layout.header.is_none() && layout.numeric.starts_with(&[false, false]) && layout.boolean[1]
}

/// The column of each side's z, if the table has both. `flat` are those of their x and y.
fn third_axes(layout: &Layout, free: &[usize], flat: [usize; 4]) -> Result<Option<[usize; 2]>> {
    let is_z = |column: &&usize| {
        let own = words(&layout.name(**column, ""));
        own.iter().any(|word| lists("z sz tz zs zt", word))
            && !own.iter().any(|word| lists("d delta residual error", word))
    };
    if free.iter().filter(is_z).count() < 2 {
        return Ok(None);
    }
    // Its name is that of the side's x, with one letter changed.
    let partner = |x: usize| {
        let own = layout.name(x, "").to_lowercase();
        let names = Vec::from_iter(own.match_indices('x').map(|(at, _)| format!("{}z{}", &own[..at], &own[at + 1..])));
        free.iter().copied().find(|&column| names.contains(&layout.name(column, "").to_lowercase()))
    };
    let error = || {
        let hint = Hint::ConfirmColumns(Role::Coordinates, flat.map(|column| column + 1).into());
        Error::invalid("the pairs are 3-D, and it is ambiguous which z belongs to which side")
            .advise(Hint::ChooseColumns(Role::Coordinates))
            .advise(hint)
    };
    partner(flat[0]).zip(partner(flat[2])).map(|own| Some(own.into())).ok_or_else(error)
}

pub(super) fn choose(request: &TableReader, layout: &Layout) -> Result<Choice> {
    let free = layout.free(layout.switch(true).map(|switch| switch.column).as_slice());
    let named = named(layout, &free);
    let is_in_place = |own: &Named| {
        free.iter()
            .position(|&column| column == own.column)
            .is_some_and(|place| own.name.axis == place % 2 && (own.side == 0 || (own.side > 0) == (place > 1)))
    };
    let refusal = |fault: &str| {
        Error::invalid(format!("{fault}: it has {}", layout.listing()))
            .advise("give it a header with the names source_x, source_y, target_x, target_y")
            .advise(Hint::ChooseColumns(Role::Coordinates))
    };
    let sides = |columns: &[usize], ambiguity| {
        let (source, target) = columns.split_at(columns.len() / 2);
        Choice { coordinates: source.to_vec(), values: target.to_vec(), ambiguity, ..Choice::default() }
    };
    let (columns, is_sure) = if !request.coordinates.is_empty() {
        let columns = Some(layout.find_all(&request.coordinates)?).filter(|own| [4, 6].contains(&own.len()));
        return Ok(sides(&columns.ok_or_else(|| refusal("landmarks need four columns, or in 3-D six"))?, None));
    } else if free.len() == 6 && is_from_bigwarp(layout) {
        return Ok(sides(&free, None));
    } else if let Some(found) = by_name(&named) {
        found
    } else if free.len() < 4 {
        return Err(refusal("too few columns of numbers"));
    } else {
        let is_made_up = !layout.has_unknown_names(&free);
        let columns = free[..].try_into().ok().filter(|_| is_made_up || named.iter().all(is_in_place));
        let is_sure = is_made_up || named.iter().any(|own| own.side != 0);
        (columns.ok_or_else(|| refusal("it is ambiguous which columns to take"))?, is_sure)
    };
    let [a, b, c, d] = columns.map(|column| layout.label(column));
    let columns = match third_axes(layout, &free, columns)? {
        Some([source, target]) => vec![columns[0], columns[1], source, columns[2], columns[3], target],
        None => columns.to_vec(),
    };
    let ambiguity = (!is_sure).then(|| {
        let text = format!(
            "the header does not say which landmarks are the source: {a}, {b} are taken as its x and y, and {c}, {d} as \
             the target's"
        );
        let numbers = Vec::from_iter(columns.iter().map(|column| column + 1));
        let (source, target) = numbers.split_at(numbers.len() / 2);
        Warning::of(WarningKind::Ambiguity, text)
            .advise(Hint::ChangeColumns(Role::Coordinates, [target, source].concat()))
            .advise(Hint::ConfirmColumns(Role::Coordinates, numbers))
    });
    Ok(sides(&columns, ambiguity))
}
