//! The preview's colour bar and scale, drawn over its lower corners.

use glam::{Vec3, Vec4};
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

const INK: Vec3 = Vec3::new(0.10, 0.10, 0.12);

/// Premultiplied colours, row after row.
pub(super) struct Canvas {
    pub size: [usize; 2],
    pub pixels: Vec<Vec4>,
}

/// The next of 1, 2, 5, 10 and so on.
pub(super) fn round_interval(least: f64) -> f64 {
    let decade = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|digit| digit * decade).find(|&interval| interval >= least).unwrap_or(10.0 * decade)
}

fn label(number: f64, interval: f64) -> String {
    if number == 0.0 || (1e-4..1e7).contains(&interval) {
        format!("{:.*}", (-interval.log10().floor()).clamp(0.0, 4.0) as usize, number + 0.0)
    } else {
        format!("{number:.*e}", (number.abs() / interval).log10().max(0.0) as usize)
    }
}

impl Canvas {
    pub fn paint(&mut self, [x, y]: [usize; 2], colour: Vec3, cover: f32) {
        if x < self.size[0] && y < self.size[1] {
            let pixel = &mut self.pixels[y * self.size[0] + x];
            *pixel = pixel.lerp(colour.extend(1.0), cover);
        }
    }

    fn fill(&mut self, [left, top]: [usize; 2], [width, height]: [usize; 2], colour: Vec3, cover: f32) {
        (top..top + height).for_each(|y| (left..left + width).for_each(|x| self.paint([x, y], colour, cover)));
    }

    fn write(&mut self, [left, top]: [usize; 2], text: &str, font: RasterHeight) {
        for (place, glyph) in
            text.chars().filter_map(|letter| get_raster(letter, FontWeight::Regular, font)).enumerate()
        {
            for (y, row) in glyph.rows().enumerate() {
                row.iter().enumerate().for_each(|(x, &ink)| {
                    self.paint([left + place * glyph.width() + x, top + y], INK, f32::from(ink) / 255.0)
                });
            }
        }
    }

    /// `tint` takes a share of the way from `low` to `high`. A pixel is `pixel` wide, in `unit`.
    ///
    /// A picture that it would mostly hide gets none.
    pub fn add_legend(&mut self, [low, high]: [f64; 2], tint: fn(f32) -> Vec3, pixel: f64, unit: &str) {
        let [width, height] = self.size;
        let font = match width.min(height) {
            ..120 => return,
            120..900 => RasterHeight::Size16,
            900..1500 => RasterHeight::Size24,
            _ => RasterHeight::Size32,
        };
        let (line, letter) = (font.val(), get_raster_width(FontWeight::Regular, font));
        let (pad, tall) = (line / 2, (height / 4).clamp(4 * line, 10 * line));
        if low < high {
            let interval = round_interval((high - low) * 1.3 * line as f64 / tall as f64);
            let levels =
                ((low / interval).ceil() as i64..=(high / interval).floor() as i64).map(|step| step as f64 * interval);
            let longest = levels.clone().map(|level| label(level, interval).len()).max().unwrap_or(0);
            let (left, top) = (2 * pad, height - tall - pad - line);
            self.fill([pad, top - line], [line + 3 * pad + longest * letter, tall + 2 * line], Vec3::ONE, 0.85);
            (0..tall).for_each(|y| self.fill([left, top + y], [line, 1], tint(1.0 - y as f32 / tall as f32), 1.0));
            for level in levels {
                let y = top + ((high - level) / (high - low) * tall as f64) as usize;
                self.fill([left + line, y], [pad / 2, 1 + line / 24], INK, 1.0);
                self.write([left + line + pad, y - line / 2], &label(level, interval), font);
            }
        }
        let length = round_interval(pixel * width as f64 / 9.0);
        let (shown, unit) = if unit == " m" && length >= 1e3 { (length / 1e3, " km") } else { (length, unit) };
        let (long, text) = ((length / pixel).round() as usize, format!("{}{unit}", label(shown, shown)));
        let wide = long.max(text.len() * letter);
        let Some(left) = width.checked_sub(wide + 2 * pad).filter(|&left| left > width / 2 && long > 0) else { return };
        let top = height - line - 3 * pad;
        self.fill([left - pad, top - pad / 2], [wide + 2 * pad, line + 2 * pad + pad / 2], Vec3::ONE, 0.85);
        self.write([left + (wide - text.len() * letter) / 2, top], &text, font);
        self.fill([left + (wide - long) / 2, top + line + pad / 2], [long, pad / 2], INK, 1.0);
    }
}
