//! Threads, progress and interruption.
//!
//! Threads live for one call, so a forked process inherits no pool to hang on. Only the thread that
//! made the [`Control`] ever calls back.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

const POLL_EVERY: Duration = Duration::from_millis(100);
/// Work that is expected to take less than this is not worth starting a thread for.
const WORTH_A_THREAD: Duration = Duration::from_micros(300);
const CHUNK_TIME: Duration = Duration::from_millis(1);

/// Takes the share of the work that is done and says whether to go on.
pub type Poll<'a> = &'a (dyn Fn(f64) -> bool + Sync);

pub struct Control<'a> {
    threads: usize,
    poll: Poll<'a>,
    owner: ThreadId,
    started: Instant,
    next_poll_ms: AtomicU64,
    stop: AtomicBool,
    done: AtomicUsize,
    total: AtomicUsize,
}

impl<'a> Control<'a> {
    pub fn new(threads: usize, poll: Poll<'a>) -> Self {
        Self {
            threads,
            poll,
            owner: thread::current().id(),
            started: Instant::now(),
            next_poll_ms: AtomicU64::new(POLL_EVERY.as_millis() as u64),
            stop: AtomicBool::new(false),
            done: AtomicUsize::new(0),
            total: AtomicUsize::new(1),
        }
    }

    /// Whether to give up. Long loops ask this, and their results are void once it is true.
    pub fn stopped(&self) -> bool {
        let now = self.started.elapsed();
        let due = now.as_millis() as u64 >= self.next_poll_ms.load(Relaxed);
        if due && !self.stop.load(Relaxed) && thread::current().id() == self.owner {
            let next = (now + POLL_EVERY).as_millis() as u64;
            self.next_poll_ms.store(next, Relaxed);
            let share = self.done.load(Relaxed) as f64 / self.total.load(Relaxed) as f64;
            if !(self.poll)(share) {
                self.stop.store(true, Relaxed);
            }
        }
        self.stop.load(Relaxed)
    }

    /// Hands out `items` in chunks and returns each thread's state. Which thread gets which item
    /// varies, so `work` must not let a result depend on it.
    pub fn run<S: Send>(
        &self,
        items: Range<usize>,
        state: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, Range<usize>) + Sync,
    ) -> Vec<S> {
        self.done.store(0, Relaxed);
        self.total.store(items.len().max(1), Relaxed);
        let next = AtomicUsize::new(items.start);
        let largest = (items.len() / (8 * self.threads)).max(1);
        let work_until = |state: &mut S, pause: &dyn Fn() -> bool| {
            let mut size = 1;
            while !self.stopped() && !pause() {
                let start = next.fetch_add(size, Relaxed);
                if start >= items.end {
                    break;
                }
                let (chunk, began) = (start..items.end.min(start + size), Instant::now());
                work(state, chunk.clone());
                self.done.fetch_add(chunk.len(), Relaxed);
                size = if began.elapsed() < CHUNK_TIME {
                    largest.min(2 * size)
                } else {
                    size.div_ceil(2)
                };
            }
        };

        let (mut own, began) = (state(), Instant::now());
        work_until(&mut own, &|| {
            let (done, spent) = (self.done.load(Relaxed), began.elapsed());
            let left = (items.len() - done) as f64 / done.max(1) as f64;
            // The first items also build what the others share, so they overstate the rest.
            let measured = done > 8 || (done > 0 && spent > WORTH_A_THREAD);
            measured && spent.mul_f64(left) > WORTH_A_THREAD
        });
        let left = items.end.saturating_sub(next.load(Relaxed));
        let owner = thread::current();
        let helper = || {
            let mut state = state();
            work_until(&mut state, &|| false);
            owner.unpark();
            state
        };
        thread::scope(|scope| {
            // A thread that the system refuses only makes the call slower.
            let helpers: Vec<_> = (1..self.threads.min(left))
                .filter_map(|_| thread::Builder::new().spawn_scoped(scope, helper).ok())
                .collect();
            work_until(&mut own, &|| false);
            let busy = || self.done.load(Relaxed) < items.len();
            while busy() && !self.stopped() && !helpers.iter().all(|h| h.is_finished()) {
                thread::park_timeout(POLL_EVERY / 4);
            }
            let joined = helpers.into_iter().map(|helper| {
                helper
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            std::iter::once(own).chain(joined).collect()
        })
    }

    /// [`Self::run`] for work that takes one item at a time.
    pub fn each<S: Send>(
        &self,
        items: Range<usize>,
        state: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, usize) + Sync,
    ) -> Vec<S> {
        self.run(items, state, |state, chunk| {
            chunk.for_each(|item| work(state, item))
        })
    }
}

/// Who does a piece of work: all threads, or this one alone because the others are busy.
#[derive(Clone, Copy)]
pub struct Crew<'a> {
    pub control: &'a Control<'a>,
    pub alone: bool,
}

impl Crew<'_> {
    /// The result of each item, in their order; `None` if the work was stopped.
    pub fn map<S: Send, R: Send>(
        self,
        items: Range<usize>,
        state: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, usize) -> R + Sync,
    ) -> Option<Vec<R>> {
        let results = if self.alone {
            let (mut state, began) = (state(), items.start);
            // Looking at the clock can cost more than an item.
            let go_on = |&item: &usize| (item - began) % 16 > 0 || !self.control.stopped();
            items
                .take_while(go_on)
                .map(|item| work(&mut state, item))
                .collect()
        } else {
            let by_thread = self.control.each(
                items,
                || (state(), Vec::new()),
                |(state, done), item| done.push((item, work(state, item))),
            );
            let mut done: Vec<_> = by_thread.into_iter().flat_map(|own| own.1).collect();
            done.sort_by_key(|&(item, _)| item);
            done.into_iter().map(|(_, result)| result).collect()
        };
        (!self.control.stopped()).then_some(results)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_is_done_once() {
        let control = Control::new(3, &|_| true);
        let mut seen = control
            .each(5..200_000, Vec::new, |seen, item| seen.push(item))
            .concat();
        seen.sort_unstable();
        assert!(seen.into_iter().eq(5..200_000));
    }

    #[test]
    fn a_refused_poll_ends_the_work() {
        let control = Control::new(2, &|_| false);
        let slow = |count: &mut usize, _| {
            thread::sleep(Duration::from_millis(2));
            *count += 1;
        };
        let done: usize = control.each(0..100_000, || 0, slow).iter().sum();
        assert!(control.stopped() && done < 100_000);
    }

    #[test]
    fn only_the_calling_thread_polls_and_its_share_rises() {
        let polls = std::sync::Mutex::new(Vec::new());
        let poll = |share| {
            let mut polls = polls.lock().unwrap();
            polls.push((thread::current().id(), share));
            polls.len() < 2
        };
        let slow = |(): &mut (), _| thread::sleep(Duration::from_millis(2));
        Control::new(3, &poll).each(0..100_000, || (), slow);
        let polls = polls.into_inner().unwrap();
        assert!(polls.iter().all(|poll| poll.0 == thread::current().id()));
        assert!(polls.len() == 2 && polls[0].1 <= polls[1].1 && polls[1].1 < 1.0);
    }

    #[test]
    #[should_panic(expected = "item 37")]
    fn a_panic_on_any_thread_reaches_the_caller() {
        let work = |(): &mut (), item| {
            thread::sleep(Duration::from_millis(1));
            assert!(item != 37, "item 37");
        };
        Control::new(3, &|_| true).each(0..60, || (), work);
    }
}
