//! Lead-lag, time and basepoint, as they act on a path's increments.

/// Where the last channel, time, comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Time {
    #[default]
    Absent,
    /// It runs evenly from 0 to 1 over each path's points.
    Even,
    /// It is the input's last channel, which lead-lag then does not double.
    Clock,
    /// The same, counted from each path's first point.
    Elapsed,
}

/// What is added to a path, in the order of these fields.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Augmentation {
    /// Each channel twice: the lagging copies, then the leading ones, which take each step first.
    pub lead_lag: bool,
    pub time: Time,
    /// A point of zeros in front.
    pub basepoint: bool,
}

impl Augmentation {
    /// The channels that an input with `channels` ends up with.
    pub fn channels(&self, channels: usize) -> usize {
        let timed = usize::from(self.time != Time::Absent);
        self.readings(channels).saturating_mul(self.substeps()).saturating_add(timed)
    }

    /// The input's channels other than a clock.
    #[inline(always)]
    pub(crate) fn readings(&self, channels: usize) -> usize {
        channels.saturating_sub(usize::from(matches!(self.time, Time::Clock | Time::Elapsed)))
    }

    /// How many steps each step of the input becomes.
    #[inline(always)]
    pub(crate) fn substeps(&self) -> usize {
        1 + usize::from(self.lead_lag)
    }

    /// Whether the input's steps are the path's as they are.
    #[inline(always)]
    pub(crate) fn keeps_steps(&self) -> bool {
        !self.lead_lag && self.time != Time::Even
    }

    /// How many steps an input with `points` ends up with.
    pub(crate) fn steps(&self, points: usize) -> usize {
        points.saturating_sub(1).saturating_mul(self.substeps()) + usize::from(self.basepoint)
    }

    /// Writes the step from the basepoint to the first point, whose channels are `first`.
    #[inline(always)]
    pub(crate) fn first_step<V: Copy>(&self, first: &[V], zero: V, step: &mut [V]) {
        let readings = self.readings(first.len());
        for copy in 0..self.substeps() {
            step[copy * readings..][..readings].copy_from_slice(&first[..readings]);
        }
        if let Some(time) = step.get_mut(self.substeps() * readings) {
            *time = if self.time == Time::Clock { first[readings] } else { zero };
        }
    }

    /// Writes the steps that the input's step `raw` becomes. `tick` is even time's part of each,
    /// and `halve` gives a clock's part under lead-lag.
    #[inline(always)]
    pub(crate) fn expand<V: Copy>(
        &self,
        raw: &[V],
        (zero, tick): (V, V),
        halve: impl Fn(V) -> V,
        steps: &mut [V],
    ) {
        let readings = self.readings(raw.len());
        let channels = self.channels(raw.len());
        if self.lead_lag {
            let (leading, lagging) = steps.split_at_mut(channels);
            for (channel, &change) in raw[..readings].iter().enumerate() {
                (leading[channel], leading[readings + channel]) = (zero, change);
                (lagging[channel], lagging[readings + channel]) = (change, zero);
            }
            if self.time != Time::Absent {
                let time = if self.time == Time::Even { tick } else { halve(raw[readings]) };
                (leading[channels - 1], lagging[channels - 1]) = (time, time);
            }
        } else {
            steps[..raw.len()].copy_from_slice(raw);
            if self.time == Time::Even {
                steps[readings] = tick;
            }
        }
    }
}
