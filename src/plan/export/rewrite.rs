//! WGSL whose functions are handed the plan, instead of finding it in a global.

/// Gives each function that reads the plan, or calls one that does, the plan as its last parameter.
///
/// The snippet begins each function on a line of its own.
pub(super) fn with_argument(wgsl: &str, kind: &str) -> String {
    let (mut readers, mut text) = (Vec::<String>::new(), wgsl.to_owned());
    let functions: Vec<(&str, &str)> = wgsl.split("\nfn ").skip(1).filter_map(|own| own.split_once('(')).collect();
    let reads = |body: &str, readers: &[String]| {
        body.contains("thinplate_plan") || readers.iter().any(|own| body.contains(own))
    };
    while let Some((name, _)) =
        functions.iter().find(|(name, body)| !readers.contains(&format!("{name}(")) && reads(body, &readers))
    {
        readers.push(format!("{name}("));
    }
    for call in readers {
        // From the last to the first, so that the earlier places stay where they are.
        for start in Vec::from_iter(text.rmatch_indices(&call).map(|own| own.0)) {
            let (open, mut depth) = (start + call.len(), 1);
            let closes = |own: char| (depth += i32::from(own == '(') - i32::from(own == ')'), depth == 0).1;
            let length = text[open..].find(closes).unwrap_or(0);
            let kind = if text[..start].ends_with("fn ") { format!(": {kind}") } else { String::new() };
            text.insert_str(open + length, &format!("{}thinplate_plan{kind}", if length > 0 { ", " } else { "" }));
        }
    }
    text
}
