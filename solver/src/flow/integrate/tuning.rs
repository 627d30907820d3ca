//! The numbers that steer the integrator. None affects soundness, since the checker tests each
//! step.

/// A start value narrower than this share of the tolerance is not worth a symbol.
pub const THIN: f64 = 0.01;

/// One step of a linear set may add this share of a component's radius to it.
pub const RELATIVE_TOLERANCE: f64 = 1e-4;

/// A set of higher degree gathers errors by truncation, however short its steps. So a step may add
/// the first share of those errors, up to the second share of the radius.
pub const WIDE_TOLERANCES: [f64; 2] = [5e-3, 1e-2];

/// The frame of a record may take this many bytes. A number takes up to 12.
pub const MOST_NUMBERS: usize = (7 << 20) / 12;

/// The checker's limits on the coefficients of one step, and of all the dense output.
pub const MOST_COEFFICIENTS: usize = 1 << 22;
pub const MOST_DENSE: usize = 1 << 23;

/// How much larger the error of a step of order 0 or 1 may be.
pub const LOW_ORDER_LENIENCY: f64 = 10.0;

/// No tolerance is below this share of its state, or the second share in a witness of the level
/// that is finest.
pub const ROUNDING: [f64; 2] = [1e-15, 2e-17];
pub const FINEST_LEVEL: i32 = 2;

/// The share of a number's size that a few roundings in a row can amount to.
pub const ROUNDED_WIDTH: f64 = 1e-14;

/// The order for a point is this many times the tolerance's natural logarithm, which about
/// minimises the work for a unit of time. A set's coefficients cost more, so its order is lower.
pub const ORDER_PER_NAT: f64 = 0.8;
pub const LINEAR_ORDER: usize = 9;
pub const WIDE_ORDER: usize = 8;

/// A product of models costs as much as this many more multiplications, which run at this rate.
pub const PRODUCT_OVERHEAD: usize = 40;
pub const PRODUCTS_PER_NANOSECOND: usize = 8;

/// A step is at most this many times the time so far, and at least this share of it, so that
/// times stay finite and distinct.
pub const LONGEST_STEP: f64 = 1e6;
pub const SHORTEST_STEP: f64 = 1e-13;

/// The first try is this much longer than the last coefficients allow, since the error is that of
/// the next one. Later tries keep below what the remainder allows by the second factor.
pub const OPTIMISM: f64 = 1.3;
pub const SAFETY: f64 = 0.9;

/// A step that goes this share of the way goes all of it, and saves a short last one.
pub const NEARLY_THERE: f64 = 0.9;

/// A try that fails is shortened by a factor between these, or by the third if its tube blew up.
/// After so many tries it is hopeless.
pub const SHRINKING: [f64; 2] = [0.25, 0.85];
pub const BLOWN_UP: f64 = 0.1;
pub const MOST_TRIES: usize = 40;

/// A step is at most this many times one that had to be shortened. The least excess keeps that
/// factor finite where the remainder is zero.
pub const MOST_GROWTH: f64 = 3.0;
pub const LEAST_EXCESS: f64 = 1e-30;

/// A kink is crossed at a low order after so many tries, or once a step is this share of the time.
pub const KINK_TRIES: usize = 3;
pub const AT_KINK: f64 = 1e-5;

/// The remainder may take this many tolerances. The tube leaves it twice that, and also a share of
/// the sweep's width and of its size.
pub const REMAINDER_TOLERANCES: f64 = 2.0;
pub const TUBE_TOLERANCES: f64 = 4.0;
pub const TUBE_SHARE: f64 = 0.002;
pub const TUBE_ROOM: f64 = 1e-12;

/// The sweep must stay inside by these shares of its size and its width, for the checker's
/// rounding.
pub const SWEEP_ROOM: [f64; 2] = [1e-13, 1e-9];

/// A larger tube would overflow when it is squared.
pub const LARGEST_TUBE: f64 = 1e150;

/// Up to this size a state's errors are absolute, and beyond it they grow with the state.
pub const PLAIN_SIZE: f64 = 100.0;

/// Each level of accuracy multiplies the tolerances by this.
pub const REFINEMENT: f64 = 0.02;

/// A step of a given length may multiply its tolerances by this, so many times.
pub const WIDENING: f64 = 8.0;
pub const MOST_WIDENINGS: usize = 8;

/// The tube leaves this many times the room that the inputs needed in the last try.
pub const TUBE_DEVIATIONS: f64 = 1.5;
