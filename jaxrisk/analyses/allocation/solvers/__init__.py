"""From a problem in arrays to an answer that is checked on the unsmoothed scenarios."""
