//! The options of a fit, and grids.

use thinplate::{Bounds, Builder, Duplicates, Grid, Kernel, Method, Result};

use crate::pointers::{array, one};
use crate::status::invalid;

/// The exact spline, which is the default.
pub const THINPLATE_METHOD_SPLINE: u32 = 1;
/// In 2-D, values on the nodes of the options' `grid`, for millions of sites. It cannot be edited.
pub const THINPLATE_METHOD_GRID: u32 = 2;
/// In 2-D, a bicubic B-spline, for millions of sites. It cannot be edited.
pub const THINPLATE_METHOD_BSPLINE: u32 = 3;

/// r, the default in 3-D.
pub const THINPLATE_KERNEL_LINEAR: u32 = 1;
/// r^2 ln r, the default in 2-D.
pub const THINPLATE_KERNEL_THIN_PLATE: u32 = 2;
/// r^3, the default in 1-D.
pub const THINPLATE_KERNEL_CUBIC: u32 = 3;
/// r^4 ln r.
pub const THINPLATE_KERNEL_QUARTIC: u32 = 4;
/// r^5.
pub const THINPLATE_KERNEL_QUINTIC: u32 = 5;

/// Chooses the smoothing by generalised cross-validation.
pub const THINPLATE_FIT_AUTO_SMOOTHING: u32 = 1;
/// Chooses whichever of the method, smoothing and tension are 0, and is robust.
pub const THINPLATE_FIT_AUTO: u32 = 2;
/// Leaves out rows that their neighbours contradict, with a warning.
pub const THINPLATE_FIT_ROBUST: u32 = 4;
/// Gives a site with several values their mean. Otherwise an exact fit refuses it.
pub const THINPLATE_FIT_MEAN_OF_DUPLICATES: u32 = 8;

/// Regular samples, with x fastest. Entries beyond the spline's dimension are not read.
#[repr(C)]
pub struct thinplate_grid {
    /// How many there are along each axis.
    pub size: [usize; 3],
    /// Where the first lies.
    pub first: [f64; 3],
    /// From one to the next. It is negative along y for rows that run from north to south.
    pub step: [f64; 3],
}

impl thinplate_grid {
    pub(crate) fn get(&self, dimension: usize) -> Result<Grid> {
        let size = self.size.get(..dimension).ok_or_else(|| invalid("a grid has at most three axes"))?;
        Grid::from_steps(size, &self.first[..dimension], &self.step[..dimension])
    }
}

/// The options of a fit. Zero the whole struct, set `size`, and then set what you need: 0 is every field's default.
///
/// Later versions only add fields at the end, so a program that was built with this header keeps working.
#[repr(C)]
pub struct thinplate_options {
    /// `sizeof(thinplate_options)`.
    pub size: usize,
    /// How much each row's misfit counts under smoothing: a positive number for each site.
    pub weights: *const f64,
    /// The weight of the bending energy, in the units of the data. With 0 the surface passes through the values.
    pub smoothing: f64,
    /// For the grid and B-spline methods, from 0 for a stiff plate to 1 for a membrane, which does not overshoot.
    pub tension: f64,
    /// The samples that will be wanted. They are the nodes of `THINPLATE_METHOD_GRID`, which needs them.
    pub grid: *const thinplate_grid,
    /// A `THINPLATE_METHOD_` constant.
    pub method: u32,
    /// A `THINPLATE_KERNEL_` constant.
    pub kernel: u32,
    /// Any `THINPLATE_FIT_` constants, joined by `|`.
    pub flags: u32,
    /// Must be 0. It leaves the struct without padding, where a later field would find stray bytes.
    pub reserved: u32,
}

/// The choice that a constant stands for. 0 leaves the default.
pub(crate) fn choice<T: Copy>(constant: u32, choices: &[(u32, T)], name: &str) -> Result<Option<T>> {
    match choices.iter().find(|own| own.0 == constant) {
        None if constant != 0 => Err(invalid(format!("{constant} is not a {name} that this version knows"))),
        found => Ok(found.map(|own| own.1)),
    }
}

/// A flag, and what it does to some options.
pub(crate) type Flag<T> = (u32, fn(T) -> T);

pub(crate) fn with_flags<T>(options: T, flags: u32, known: &[Flag<T>]) -> Result<T> {
    match known.iter().fold(flags, |left, own| left & !own.0) {
        0 => Ok(known.iter().filter(|own| flags & own.0 != 0).fold(options, |options, own| own.1(options))),
        left => Err(invalid(format!("{left} is not a flag that this version knows"))),
    }
}

impl thinplate_options {
    /// The caller's struct, which may be of a later version as long as it leaves the later fields at 0.
    ///
    /// This is the first version. One that adds fields must take those that a shorter struct lacks as 0.
    unsafe fn read<'a>(given: *const Self) -> Result<&'a Self> {
        let size = *unsafe { one(given.cast::<usize>(), "options") }?;
        if !(size_of::<Self>()..=4096).contains(&size) {
            return Err(invalid(format!("the options' size is {size}; set it to sizeof(thinplate_options)")));
        }
        let (own, bytes) = unsafe { (one(given, "options")?, array(given.cast::<u8>(), [size, 1], "options")?) };
        if own.reserved != 0 || bytes[size_of::<Self>()..].iter().any(|&byte| byte != 0) {
            return Err(invalid("the options set a field that this version does not know; zero them first"));
        }
        Ok(own)
    }

    pub(crate) unsafe fn builder<'a>(given: *const Self, count: usize, dimension: usize) -> Result<Builder<'a>> {
        const METHODS: [(u32, Method); 3] = [
            (THINPLATE_METHOD_SPLINE, Method::Spline),
            (THINPLATE_METHOD_GRID, Method::Grid),
            (THINPLATE_METHOD_BSPLINE, Method::BSpline),
        ];
        const KERNELS: [(u32, Kernel); 5] = [
            (THINPLATE_KERNEL_LINEAR, Kernel::Linear),
            (THINPLATE_KERNEL_THIN_PLATE, Kernel::ThinPlate),
            (THINPLATE_KERNEL_CUBIC, Kernel::Cubic),
            (THINPLATE_KERNEL_QUARTIC, Kernel::Quartic),
            (THINPLATE_KERNEL_QUINTIC, Kernel::Quintic),
        ];
        let mut builder = Builder::default();
        if given.is_null() {
            return Ok(builder);
        }
        let own = unsafe { Self::read(given) }?;
        if own.flags & THINPLATE_FIT_AUTO_SMOOTHING != 0 && own.smoothing != 0.0 {
            return Err(invalid("give a smoothing or THINPLATE_FIT_AUTO_SMOOTHING, and not both"));
        }
        if !own.weights.is_null() {
            builder = builder.weights(unsafe { array(own.weights, [count, 1], "weights") }?);
        }
        if !own.grid.is_null() {
            builder = builder.for_grid(&unsafe { one(own.grid, "grid") }?.get(dimension)?);
        }
        let given = |number: f64| (number != 0.0).then_some(number).into_iter();
        builder = given(own.smoothing).fold(builder, Builder::smoothing);
        builder = given(own.tension).fold(builder, Builder::tension);
        builder = choice(own.method, &METHODS, "method")?.into_iter().fold(builder, Builder::method);
        builder = choice(own.kernel, &KERNELS, "kernel")?.into_iter().fold(builder, Builder::kernel);
        let flags: [Flag<Builder<'a>>; 4] = [
            (THINPLATE_FIT_AUTO_SMOOTHING, Builder::auto_smoothing),
            (THINPLATE_FIT_AUTO, Builder::auto),
            (THINPLATE_FIT_ROBUST, Builder::robust),
            (THINPLATE_FIT_MEAN_OF_DUPLICATES, |builder| builder.duplicates(Duplicates::Mean)),
        ];
        with_flags(builder, own.flags, &flags)
    }
}

/// A box as C holds it.
pub(crate) fn corners(bounds: &Bounds) -> Vec<f64> {
    [bounds.min(), bounds.max()].concat()
}
