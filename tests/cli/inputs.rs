//! Inputs that need care: orientations, stacks, changes of size, parts.
