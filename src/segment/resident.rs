//! The bytes of a segment that can be addressed in memory, and which of their pages are checked.
//!
//! For a segment that is mapped or was given as bytes, they are the whole file, and each page is
//! checked when it is first read. For one that is read from a source, they are the pages of its
//! block index, which were checked when it was opened. A [short](super::short) file is expanded.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::meta::Meta;
use super::pages::{PAGE, pages_of};
use crate::error::Result;
use crate::io::buffer::will_need;

pub(super) struct PageChecks {
    /// One more flag than pages, since [`Resident::check`] looks at the byte after a range. Relaxed
    /// access is enough: a flag speaks of bytes that never change.
    checked: Box<[AtomicBool]>,
    form: Form,
}

#[derive(Clone)]
enum Form {
    Whole {
        is_mapped: bool,
    },
    /// What a short file is expanded to, all of which is checked.
    Expanded,
    /// These pages of the file, rising, lie end to end.
    Pages(Vec<Range<usize>>),
}

impl PageChecks {
    pub(super) fn of_whole(meta: &Meta, is_mapped: bool) -> PageChecks {
        let checked = (0..=meta.covered.end / PAGE).map(|_| AtomicBool::new(false)).collect();
        PageChecks { checked, form: Form::Whole { is_mapped } }
    }

    pub(super) fn of_expanded(len: usize) -> PageChecks {
        let checked = (0..=len / PAGE).map(|_| AtomicBool::new(true)).collect();
        PageChecks { checked, form: Form::Expanded }
    }

    /// `good` says for each of `pages` whether it has matched its checksum.
    pub(super) fn of_pages(
        pages: Vec<Range<usize>>,
        good: impl Iterator<Item = bool>,
    ) -> PageChecks {
        PageChecks {
            checked: good.chain([false]).map(AtomicBool::new).collect(),
            form: Form::Pages(pages),
        }
    }

    /// Forgets the checks of whatever the system may have read from the disk again since.
    pub(super) fn renewed(&self) -> PageChecks {
        let is_kept = !matches!(self.form, Form::Whole { .. });
        let flags = self.checked.iter().map(|flag| AtomicBool::new(is_kept && flag.load(Relaxed)));
        PageChecks { checked: flags.collect(), form: self.form.clone() }
    }

    pub(super) fn is_mapped(&self) -> bool {
        matches!(self.form, Form::Whole { is_mapped: true })
    }

    /// Where a part of the file, which is resident, lies among the resident bytes.
    pub(super) fn place_of(&self, part: Range<usize>) -> Range<usize> {
        match &self.form {
            _ if part.is_empty() => 0..0,
            Form::Whole { .. } | Form::Expanded => part,
            Form::Pages(all) => {
                let page = part.start / PAGE;
                let before: usize =
                    all.iter().map(|pages| page.clamp(pages.start, pages.end) - pages.start).sum();
                let start = before * PAGE + part.start % PAGE;
                start..start + part.len()
            }
        }
    }
}

/// Hands out no byte before its page has been checked.
#[derive(Clone, Copy)]
pub(super) struct Resident<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) checks: &'a PageChecks,
    pub(super) meta: &'a Meta,
}

impl Resident<'_> {
    /// Checks `len` bytes from `at`, which lie in a section.
    #[inline(always)]
    pub(super) fn check(self, at: usize, len: usize) -> Result<()> {
        let is_checked =
            |at: usize| self.checks.checked.get(at / PAGE).is_some_and(|flag| flag.load(Relaxed));
        if len <= PAGE && is_checked(at + len) && is_checked(at) {
            return Ok(());
        }
        self.check_pages(pages_of(at..at + len))
    }

    #[cold]
    fn check_pages(self, pages: Range<usize>) -> Result<()> {
        let (meta, flags) = (self.meta, &self.checks.checked);
        let mut is_advised = pages.len() <= 2 || !self.checks.is_mapped();
        for page in pages.clone().filter(|&page| !flags[page].load(Relaxed)) {
            if let Form::Pages(all) = &self.checks.form {
                let page = all.iter().cloned().flatten().nth(page).unwrap_or_default();
                return Err(meta.page_damage(page..page + 1));
            }
            if !std::mem::replace(&mut is_advised, true) {
                will_need(&self.bytes[meta.covered_by(page..pages.end)]);
            }
            if !meta.page_is_good(&self.bytes[meta.covered.end..], page, self.bytes, 0) {
                return Err(meta.page_damage(page..page + 1));
            }
            flags[page].store(true, Relaxed);
        }
        Ok(())
    }
}
